"""
The age of an association
=========================

Simulate an association of 25 Myr among field stars, with radial velocities for half. Find it, and
then its age.
"""

import astropy.units as u

import astro_cp

stars = astro_cp.simulation.simulate_association(25 * u.Myr, members=120, field_stars=2000, seed=1)
age = astro_cp.kinematic_age(astro_cp.fit_moving_group(stars))
print(age)

# %%
# The fitted cloud is smallest at its birth. Tracing the stars back magnifies their errors, so they
# seem closest together at a later time.

age.plot()
