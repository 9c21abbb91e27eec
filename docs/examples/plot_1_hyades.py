"""
The Hyades in one line
======================

Repeat the analysis of Galli et al. 2012, and set it beside the published results.
"""

import astro_cp

report = astro_cp.reproduce_hyades()
print(report)

# %%
# All the ellipses lie along the group's motion, the direction in which the fit is weak.

report.plot()
