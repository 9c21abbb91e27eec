"""
The tidal tails of a cluster
============================

Simulate a cluster like the Hyades that has been losing stars for 600 Myr, among 30,000 field stars.
``find_tidal_tails`` starts from a fit to the stars of its core.
"""

import astropy.units as u

import astro_cp

stars = astro_cp.simulation.simulate_tidal_tails(600 * u.Myr, field_stars=30_000, seed=1)
cluster = astro_cp.fit_moving_group(stars[stars["true_part"] == "core"], field=False)

# %%
# A rough age is enough.

tails = astro_cp.find_tidal_tails(cluster, stars, age=500 * u.Myr)
print(tails)
tails.plot()

# %%
# The simulation knows how many are right. It has no binaries, so the room that the model leaves
# for them lets in more field stars than it expects.

true = stars["true_member"]
print(f"{tails.members[true].mean():.0%} kept, with {tails.members[~true].sum()} field stars")
