"""Tables made for people: LaTeX, CDS's text view and workbooks. And HDF5."""

import datetime
import sys
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest

from astro_cp import InputError, InputWarning, Stars
from tests.support.samples import assert_same_stars

NAMES = [
    "id",
    "ra",
    "dec",
    "parallax",
    "parallax_error",
    "pmra",
    "pmra_error",
    "pmdec",
    "pmdec_error",
]
ROWS = [
    [
        "HD 1",
        15 * (4 + 24 / 60 + 20.85 / 3600),
        -(19 / 60 + 29.6 / 3600),
        19.7,
        0.2,
        99.1,
        0.3,
        -24.1,
        0.4,
    ],
    [
        "HD 2",
        15 * (4 + 54 / 60 + 38.04 / 3600),
        17 + 29 / 60 + 17 / 3600,
        np.nan,
        np.nan,
        81.0,
        0.5,
        -34.9,
        0.6,
    ],
]
COLUMNS = dict(zip(NAMES, map(np.array, zip(*ROWS, strict=True)), strict=True))
WANTED = Stars.from_table(COLUMNS)

TEXTS = {
    "deluxetable": r"""
\begin{deluxetable*}{lccccc}[t]
\tablecaption{Members \& candidates\label{tab:m}}
\tablehead{\colhead{Name} & \colhead{R.A.} & \colhead{Decl.} & \colhead{$\varpi$\tablenotemark{a}} &
  \colhead{$\mu_{\alpha}\cos\delta$} & \colhead{$\mu_\delta$} \\
  \colhead{} & \colhead{(J2000)} & \colhead{(J2000)} & \colhead{(mas)} &
  \colhead{(mas yr$^{-1}$)} & \colhead{(mas~yr$^{-1}$)}}
\startdata
\cutinhead{Members}
HD~1 & 04:24:20.85 & $-$00:19:29.6 & $19.7 \pm 0.2$ &
  99.1$\pm$0.3\tablenotemark{b} & $-24.1\pm0.4$ \\
% HD 9 & 1 & 2 & 3 & 4 & 5 \\
HD~2 & 04:54:38.04 & +17:29:17.0 & \nodata &
  \phn$81.0^{+0.6}_{-0.4}$ & --34.9 $\pm$ 0.6
\enddata
\tablenotetext{a}{From A \& B.}
\end{deluxetable*}""",
    "tabular in a paper": r"""\documentclass{aa}
\begin{document} Some text, with ra and dec.
\begin{table*}\caption{Stars}\centering
\begin{tabular}{@{}l r@{\,}r*{6}{c}@{}}
\hline\hline
 & \multicolumn{2}{c}{Position} & \multicolumn{6}{c}{Gaia} \\ \cline{2-3}
Star & $\alpha$ & $\delta$ & $\varpi$ & $\sigma_\varpi$
  & $\mu_\alpha^*$ & $\sigma_{\mu_\alpha^*}$ & $\mu_\delta$ & $\sigma_{\mu_\delta}$ \\
 & & & [mas] & [mas] & [mas\,yr$^{-1}$] & [mas\,yr$^{-1}$] & [mas/yr] & [mas/yr] \\[2pt]
\hline
\object{HD 1}$^{a}$ & 04$^{\rm h}$24$^{\rm m}$20\fs85 & $-$00\degr19\arcmin29\farcs6
  & 19.7 & 0.2 & \textbf{99.1} & 0.3 & $-$24.1 & 0.4 \\
\multicolumn{9}{c}{Candidates} \\
HD 2 & 04$^{\rm h}$54$^{\rm m}$38\fs04 & $+17^\circ29'17.0''$
  & -- & \ldots & 81.0 & 0.5 & $-34.9$ & 0.6 \\
\hline
\end{tabular}\end{table*}\end{document}""",
    "longtable": r"""\begin{longtable}{lccccc}
\caption{Stars}\\ \toprule
ID & RA & Dec & Plx & pmRA & pmDE \\ \midrule \endfirsthead
\caption{continued}\\ ID & RA & Dec & Plx & pmRA & pmDE \\ \endhead
\bottomrule \endfoot
HD 1 & 04 24 20.85 & -00 19 29.6 & 19.7$\pm$0.2 & 99.1$\pm$0.3 & -24.1$\pm$0.4 \\
HD 2 & 04 54 38.04 & 17 29 17.0 & & 81.0$\pm$0.5 & -34.9$\pm$0.6 \\
\end{longtable}""",
    "text view": """#Table: members
------------------------------------------------------------------
    |                       |     |e_P|     |e_p|     |e_p
Name|RAhms       DEdms      |  Plx|lx | pmRA|mRA| pmDE|mDE
----|-----------------------|-----|---|-----|---|-----|---
HD 1|04 24 20.85 -00 19 29.6| 19.7|0.2| 99.1|0.3|-24.1|0.4
HD 2|04 54 38.04 +17 29 17.0|     |   | 81.0|0.5|-34.9|0.6
----|-----------------------|-----|---|-----|---|-----|---
""",
    "names with spaces": """
Star id|RA J2000   |Dec J2000  |Plx |Plx err|pm RA|pm RA err|pm Dec|pm Dec err
-------+-----------+-----------+----+-------+-----+---------+------+----------
HD 1   |04 24 20.85|-00 19 29.6|19.7|    0.2| 99.1|      0.3| -24.1|       0.4
HD 2   |04 54 38.04|+17 29 17.0|    |       | 81.0|      0.5| -34.9|       0.6
""",
    "text view with units": """#
----+-----------------------+-----+-----+--------+------+--------+------
Name|    RAJ2000 DEJ2000    |  Plx|e_Plx|    pmRA|e_pmRA|    pmDE|e_pmDE
    |                       |  mas|  mas|  mas/yr|mas/yr|  mas/yr|mas/yr
----+-----------------------+-----+-----+--------+------+--------+------
HD 1|04 24 20.85 -00 19 29.6| 19.7|  0.2|    99.1|   0.3|   -24.1|   0.4
HD 2|04 54 38.04 +17 29 17.0|     |     |    81.0|   0.5|   -34.9|   0.6
""",
}


@pytest.mark.parametrize("kind", TEXTS)
def test_typeset_tables(kind):
    Path("table").write_text(TEXTS[kind])
    assert_same_stars(Stars.read("table"), WANTED)


def test_several_latex_tables():
    Path("paper.tex").write_text(TEXTS["longtable"].replace("99.1", "5") + TEXTS["deluxetable"])
    with pytest.warns(InputWarning, match="holds 2 tables: table 0, tab:m"):
        Stars.read("paper.tex")
    assert_same_stars(Stars.read("paper.tex", table="tab:m"), WANTED)


@pytest.fixture
def workbook():
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["See the next sheet"])
    book.create_sheet("Empty")
    sheet = book.create_sheet("Members")
    sheet.append(["Table 1; members"])
    sheet.append([])
    sheet.append(NAMES)
    times = [
        datetime.time(4, 24, 20, 850_000),
        datetime.timedelta(hours=4, minutes=54, seconds=38.04),
    ]
    for (name, _, *numbers), time in zip(ROWS, times, strict=True):
        sheet.append([name, time, *(None if np.isnan(x) else x for x in numbers)])
    book.save("book")


@pytest.mark.usefixtures("workbook")
def test_workbook():
    for table in ("Members", "members", 1):
        assert_same_stars(Stars.read("book", table=table), WANTED)
    with pytest.raises(InputError, match=r"table='Stars'.*only Notes, Members"):
        Stars.read("book", table="Stars")


@pytest.mark.usefixtures("workbook")
def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"needs openpyxl.*\[excel\]"):
        Stars.read("book")


def test_hdf5_with_a_dataset_for_each_column():
    with h5py.File("stars.h5", "w") as file:
        for name, values in COLUMNS.items():
            file[f"run/stars/{name}"] = values.astype(object) if name == "id" else values
        file["run/stars/pmra"][:] /= 1000
        file["run/stars/pmra_error"][:] /= 1000
        file["run/stars/pmra"].attrs["unit"] = "arcsec/yr"
        for name in ("pmdec", "pmdec_error"):
            file[f"run/stars/{name}"].attrs["units"] = np.bytes_("mas/yr")
        file["settings"] = np.zeros(1, [("seed", int)])
    with pytest.warns(InputWarning, match="holds 2 tables"):
        assert_same_stars(Stars.read("stars.h5"), WANTED)
    assert_same_stars(Stars.read("stars.h5", table="/run/stars"), WANTED)


def test_hdf5_as_pandas_lays_it_out():
    with h5py.File("stars.h5", "w") as file:
        frame = file.create_group("df")
        frame.attrs.update(pandas_type="frame", nblocks=2)
        frame["axis0"], frame["axis1"] = np.array(NAMES, "S"), np.arange(2)
        frame["block0_items"], frame["block1_items"] = frame["axis0"][1:], frame["axis0"][:1]
        frame["block0_values"] = [row[1:] for row in ROWS]
        frame.create_dataset("block1_values", (1,), h5py.vlen_dtype("u1"))
    with pytest.warns(InputWarning, match=r"\(id\) are pickled"):
        np.testing.assert_array_equal(Stars.read("stars.h5").covariance, WANTED.covariance)
