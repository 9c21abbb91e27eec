"""
A group in a raw field
======================

Find the Hyades among all the Hipparcos stars of the region, with no list of candidates.
"""

import astropy.units as u

import astro_cp

field = astro_cp.datasets.load_hyades_field()
group = astro_cp.fit_moving_group(field, distance=46 * u.pc)
group.plot()

# %%
# In the Galactic frame the velocity is (U, V, W), relative to the Sun.

print(group.transform_to("galactic"))
listed = field["hyades_member"][group.members]
print(f"{listed.sum()} of the {len(listed)} members are in the list of Perryman et al. 1998")
