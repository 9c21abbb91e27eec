"""Result files as other programs see them."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import MaskedColumn, Table

import astro_cp
from astro_cp import Stars, read_result
from tests.support.samples import find, group, quietly

IDS = [
    "α Tau",
    "#2",
    "a\x01b",
    "a\\n",
    'a,"b"',
    "😀",
    "+05 21 38.5",
    "-12.5",
    *(f"star {i}" for i in range(52)),
]
GAP = np.arange(60) % 3 == 0
EXTRA = {
    "small": np.arange(60, dtype="i1") - 3,
    "small_with_gaps": MaskedColumn(np.arange(60, dtype="i1") - 3, mask=GAP),
    "binary": MaskedColumn(np.arange(60) % 2 == 0, mask=GAP),
    "unsigned": np.arange(60, dtype="u4"),
    "letter": MaskedColumn(["é"] * 60, mask=GAP),
    "BP-RP": np.full(60, np.inf),
    "bp_rp": np.ones(60),
    "Δ v": np.ones(60),
    "vector": np.ones((60, 3)),
}


def result(search=find):
    table = group(60)
    table["source_id"] = IDS
    table.add_columns(list(EXTRA.values()), names=list(EXTRA))
    table["flux"] = np.ones(60) * u.electron / u.s
    table["flux"].description = "ünï \x03 <&> " + "x" * 90
    return quietly(search, table)


@pytest.mark.parametrize("search", [find, astro_cp.fit_moving_group, astro_cp.find_moving_groups])
@pytest.mark.parametrize(
    ("name", "command", "verdict"),
    [("result.fits", "fitsverify -q", "verification OK"), ("result.vot", "stilts votlint", "")],
)
def test_validators_find_nothing(search, name, command, verdict):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"needs {command.split()[0]}")
    result(search).write(name, keep_columns=True)
    run = subprocess.run([*command.split(), name], capture_output=True, text=True, check=False)
    assert (run.stdout + run.stderr).partition(":")[0].strip() == verdict, run.stdout


@pytest.mark.parametrize("name", ["result.fits", "result.ecsv"])
def test_awkward_columns_come_back(name):
    result().write(name, keep_columns=True)
    table = read_result(name).to_table(keep_columns=True)
    assert table["id"].tolist() == Stars.read(name).ids.tolist() == IDS
    for column, values in EXTRA.items():
        assert (table[column].tolist(), table[column].dtype.name) == (
            values.tolist(),
            values.dtype.name,
        )


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
@pytest.mark.parametrize("name", ["result.fits", "result.vot"])
def test_astropy_alone_sees_the_values_and_gaps(name):
    result().write(name, keep_columns=True)
    table = Table.read(name)
    for column in ("small", "small_with_gaps", "binary", "unsigned"):
        assert table[column].tolist() == EXTRA[column].tolist()


@pytest.mark.parametrize("name", ["result.csv", "result.ecsv"])
def test_text_keeps_hashes_and_signs(name):
    result().write(name)
    assert Stars.read(name).ids.tolist() == Table.read(name)["id"].tolist() == IDS
    # As the first release and astropy write it.
    Path(name).write_bytes(Path(name).read_bytes().replace(b'"#2"', b"#2"))
    assert Stars.read(name).ids.tolist() == IDS


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_terminated_write_leaves_nothing():
    Path("result.csv").write_text("precious")
    program = (
        "import signal\n"
        "from astro_cp._io.output import replacing\n"
        "with replacing('result.csv', True) as stream:\n"
        "    stream.write(b'half')\n"
        "    signal.raise_signal(signal.SIGTERM)\n"
    )
    assert (
        subprocess.run([sys.executable, "-c", program], check=False).returncode == -signal.SIGTERM
    )
    assert [path.read_text() for path in Path().iterdir()] == ["precious"]
    result().write("result.csv", True)
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_votable_with_rows_of_every_length_leaves_the_memory_sound():
    """Python's debugging allocator stops the process if a buffer is overrun."""
    script = (
        "import io\n"
        "from astropy.table import Table\n"
        "from astro_cp._io.formats import votable_form\n"
        "for size in range(180, 260):\n"
        "    table = Table({'note': ['x' * size]}, meta={'astro_cp': {}})\n"
        "    votable_form.write(table, io.BytesIO())\n"
    )
    subprocess.run([sys.executable, "-X", "dev", "-c", script], check=True)
