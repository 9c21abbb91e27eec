"""
From a SkyCoord, in any frame
=============================

Fit the same stars in the ICRS and in Galactic coordinates.
"""

import astropy.units as u
import matplotlib.pyplot as plt
from astropy.coordinates import SkyCoord
from astropy.table import QTable

import astro_cp
from astro_cp.plotting import plot_sky

table = QTable(astro_cp.datasets.load_hyades())
coord = SkyCoord(table["RAdeg"], table["DEdeg"], pm_ra_cosdec=table["pmRA"], pm_dec=table["pmDE"])
stars = astro_cp.Stars(coord, pm_error=(table["e_pmRA"], table["e_pmDE"]))

# %%
# Transform the `~astro_cp.Stars`, not the ``SkyCoord``, so that the errors turn with the frame.

icrs = astro_cp.find_convergent_point(stars, distance=46 * u.pc)
galactic = astro_cp.find_convergent_point(stars.transform_to("galactic"), distance=46 * u.pc)
print(galactic)
print(
    "The points differ by", icrs.convergent_point.separation(galactic.convergent_point).deg, "deg"
)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
plot_sky(icrs, ax=left)
plot_sky(galactic, ax=right)
