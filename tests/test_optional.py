"""An extra that is missing, and one that is installed but broken."""

import pytest

from astro_cp import InputError
from astro_cp._base.optional import library


def test_a_missing_library_names_its_extra():
    with pytest.raises(InputError, match=r"needs absent: install .*\[orbits\] extra.*wheels"):
        library("absent.part", "orbits", "This")


@pytest.mark.parametrize(
    "source",
    ["import absent", "from os import absent", "raise ValueError('numpy.dtype size absent')"],
)
def test_a_broken_one_is_not_called_missing(source, tmp_path, monkeypatch):
    (tmp_path / "broken.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"installed but does not load \(\w+Error: .*absent"):
        library("broken", "orbits", "This")
