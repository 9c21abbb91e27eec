"""
A complex and its parts
=======================

Stars form in complexes. Here are three simulated groups in one place, two of them only 3 km/s
apart, and a fourth that passes by. The blind search lists each, and gives those that belong
together one number under ``complex``.
"""

import warnings

import astropy.units as u
from astropy.coordinates import SkyCoord
from astropy.table import vstack

import astro_cp
from astro_cp.simulation import simulate_group

km_s = u.km / u.s
shared = {
    "distance": 140 * u.pc,
    "velocity_dispersion": 0.5 * km_s,
    "pm_error": 0.1 * u.mas / u.yr,
    "parallax_error": 0.05 * u.mas,
    "radial_velocity_error": 1 * km_s,
    "galactic_rotation": False,
}
field = simulate_group(members=0, field_stars=2000, size=20 * u.deg, seed=0, **shared)
parts = [
    simulate_group(
        center=SkyCoord(lon, lat, unit="deg", frame="galactic"),
        velocity=velocity * km_s,
        shape=[[9, 0, 0], [0, 9, 0], [0, 0, 9]] * u.pc**2,
        members=members,
        field_stars=0,
        seed=members,
        **shared,
    )
    for lon, lat, velocity, members in [
        (180, 0, [-16, -12, -7], 200),
        (181, 1, [-16, -15, -7], 150),
        (178, -2, [-17, -12, -10], 120),
        (175, 5, [-30, -25, 0], 60),
    ]
]
stars = vstack([field, *parts], metadata_conflicts="silent")
del stars["id"]

groups = astro_cp.find_moving_groups(stars)
print(groups)
groups.plot()

# %%
# The single fit returns the whole complex, with a warning that it is a blend. Its parts are its
# ``subgroups``.

with warnings.catch_warnings(action="ignore", category=astro_cp.ResultWarning):
    whole = astro_cp.fit_moving_group(stars)
print(whole)
