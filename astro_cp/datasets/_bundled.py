"""Load the bundled tables."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable, Table

from astro_cp._base.units import one_of

DATA = Path(__file__).with_name("data")
REDUCTIONS = (1997, 2007)
#: The raw fields that ``--example`` names.
EXAMPLES = {
    "ngc2301": DATA / "ngc2301_field.ecsv.gz",
    "hyades": DATA / "hyades_field_1997.ecsv.gz",
}


def load_hyades(reduction: int = 1997) -> QTable:
    """Return the Hipparcos data of the 218 Hyades members of Perryman et al. 1998.

    Parameters
    ----------
    reduction : {1997, 2007}
        ESA's original catalogue, which here has ``Vmag`` and ``B-V`` too, or van Leeuwen's.

    Returns
    -------
    `~astropy.table.Table`
        Under the catalogue's own column names, in order of HIP number.

    Examples
    --------
    >>> from astro_cp.datasets import load_hyades
    >>> len(load_hyades())
    218
    """
    field = load_hyades_field(reduction)
    members = field[field["hyades_member"]]
    members.remove_column("hyades_member")
    return members


def load_hyades_field(reduction: int = 1997) -> QTable:
    """Return all 5,490 Hipparcos stars with 2h15m < α < 6h05m and −2° < δ < 35°.

    Parameters
    ----------
    reduction : {1997, 2007}
        As for `load_hyades`.

    Returns
    -------
    `~astropy.table.Table`
        The column ``hyades_member`` marks the 218 members of Perryman et al. 1998.

    Examples
    --------
    >>> from astro_cp.datasets import load_hyades_field
    >>> len(load_hyades_field(2007))
    5490
    """
    field = _read(one_of(REDUCTIONS, reduction, "reduction")).copy()
    members = (DATA / "hyades_members.txt").read_text().partition("\n")[2].split()
    field["hyades_member"] = np.isin(field["HIP"], np.array(members, int))
    field["hyades_member"].description = "Member according to Perryman et al. 1998"
    return field


def load_ngc2301_field() -> Table:
    """Return a raw Gaia EDR3 field of 0.4° × 0.4° round the open cluster NGC 2301, to G = 18.

    The data are from ESA/Gaia/DPAC. Their parallaxes are not corrected, and they have the columns
    that `~astro_cp.correct_gaia` needs.

    Returns
    -------
    `~astropy.table.Table`
        Under the column names of the Gaia archive. About one star in seven is a member.

    Examples
    --------
    >>> import astro_cp
    >>> field = astro_cp.datasets.load_ngc2301_field()
    >>> group = astro_cp.fit_moving_group(field)  # doctest: +IGNORE_WARNINGS
    >>> group.parallax.round(2)
    <Quantity 1.15 mas>
    """
    return Table.read(EXAMPLES["ngc2301"], format="ascii.ecsv")


def field_file(folder: Path, reduction: int) -> Path:
    """Return the file that holds one reduction of the field."""
    return folder / f"hyades_field_{reduction}.ecsv.gz"


@cache
def _read(reduction: int) -> Any:
    return Table.read(field_file(DATA, reduction), format="ascii.ecsv")
