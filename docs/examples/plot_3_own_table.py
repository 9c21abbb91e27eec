"""
From your own file to a member list
===================================

Read a table of candidates as it is, find its members, and save them with your other columns.
"""

import tempfile
import warnings
from pathlib import Path

import astropy.units as u
from astropy.table import Table

import astro_cp

# %%
# This stands in for your file. It has semicolons, units in its header, and a column whose name
# gives nothing away.

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
hyades = astro_cp.datasets.load_hyades()["HIP", "RAdeg", "DEdeg", "pmRA", "pmDE", "Vmag"]
header = ["Name", "x", "Dec (deg)", "pm RA (mas/yr)", "pm Dec (mas/yr)", "V"]
Table(hyades, names=header).write(folder / "candidates.csv", delimiter=";")

# %%
# Name what cannot be recognised, supply the errors that the file lacks, and check what was read.

stars = astro_cp.Stars.read(
    folder / "candidates.csv", columns={"ra": "x"}, pm_error=1.2 * u.mas / u.yr
)
print(stars)

# %%
# The file has no parallaxes, so the dispersion needs a distance to go with it. Enough stars are
# rejected to make the formal errors too small, as the result says, so ask for resampled ones.

with warnings.catch_warnings(action="ignore", category=astro_cp.ResultWarning):
    result = astro_cp.find_convergent_point(
        stars, velocity_dispersion=0.7 * u.km / u.s, distance=46 * u.pc, resamples=100
    )
result.write(folder / "result.fits", keep_columns=["V"])
members = result.to_table(keep_columns=["V"])[result.members]
print(members["id", "V", "residual", "influence"][:5])
result.plot()
scratch.cleanup()
