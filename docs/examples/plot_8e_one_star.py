"""
Is this star in a known group?
==============================

AU Mic is a nearby star with planets. Set it against the nearby groups, first with only its
place and its proper motion.
"""

import astropy.units as u
from astropy.coordinates import SkyCoord

import astro_cp

place = {"ra": 311.291 * u.deg, "dec": -31.342 * u.deg}
motion = {"pm_ra_cosdec": 281.32 * u.mas / u.yr, "pm_dec": -360.15 * u.mas / u.yr}
pm_error = 0.02 * u.mas / u.yr
print(astro_cp.classify_stars(SkyCoord(**place, **motion), pm_error=pm_error))

# %%
# Many field stars move so, and the probability is low. But if it is in β Pictoris, its parallax and
# its radial velocity must be those above. Measure them, and ask again.

star = SkyCoord(**place, **motion, distance=9.714 * u.pc, radial_velocity=-4.7 * u.km / u.s)
result = astro_cp.classify_stars(
    star, pm_error=pm_error, parallax_error=0.02 * u.mas, radial_velocity_error=0.4 * u.km / u.s
)
result.plot()
