"""The bundled Gaia field, and the README's first command."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

from astro_cp import datasets, read_result
from astro_cp._cli import main
from astro_cp.datasets import _bundled, _cut_gaia
from tests.support import gaia_cones as cones
from tests.support.samples import needs_shared

README = Path(__file__).parents[2] / "README.md"


def test_the_first_command_finds_the_cluster():
    """Hunt & Reffert 2024 have 1.148 mas before the correction, and (−1.368, −2.185) mas/yr."""
    first = re.search(r"/astro-cp (.*)", README.read_text(encoding="utf-8"))[1]
    assert main(shlex.split(first)) == 0
    group = read_result("members.fits")
    assert 0.02 < group.parallax.value - 1.148 < 0.05
    assert group.proper_motion.value == pytest.approx([-1.368, -2.185], abs=0.02)
    assert group.systematics == "gaiadr3"
    assert Path("page.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("line", "stars"), [("fit --example hyades", "5,490"), ("discover --example ngc2301", "2,525")]
)
def test_other_examples(line, stars, capsys):
    assert main(line.split()) == 0
    assert stars in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "message"),
    [("fit a.csv --example hyades", "one or the other"), ("discover", "give a FILE")],
)
def test_an_example_or_a_file(line, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    assert message in capsys.readouterr().err


def test_the_field_is_credited():
    assert "ESA/Gaia/DPAC" in datasets.load_ngc2301_field().meta["credit"]


@needs_shared
def test_the_bundled_file_is_what_the_script_makes(tmp_path, monkeypatch):
    bundled = datasets.load_ngc2301_field()
    monkeypatch.setitem(_bundled.EXAMPLES, "ngc2301", tmp_path / "made.ecsv.gz")
    _cut_gaia.cut(cones.real_cone("NGC2301"))
    made = Table.read(tmp_path / "made.ecsv.gz", format="ascii.ecsv")
    assert made.colnames == bundled.colnames
    for name in made.colnames:
        np.testing.assert_array_equal(made[name], bundled[name])
