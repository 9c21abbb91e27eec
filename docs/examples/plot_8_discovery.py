"""
Blind discovery
===============

Search the bundled field with no hints. The Hyades and the Pleiades come first, and then the distant
associations of Orion and Perseus.
"""

import warnings

import astro_cp

field = astro_cp.datasets.load_hyades_field()
with warnings.catch_warnings(action="ignore", category=astro_cp.ResultWarning):
    groups = astro_cp.find_moving_groups(field)
groups.plot()

# %%
# Hipparcos has no radial velocities, so only the Hyades, which are near and wide, have a well-known
# velocity along the line of sight. The flags say so.

print(groups)
