"""Hipparcos data on the Hyades, bundled with the package.

The data are ESA's: cite ESA 1997 (The Hipparcos and Tycho Catalogues) or van Leeuwen 2007, and
Perryman et al. 1998 for the members.
"""

from astro_cp.datasets._bundled import load_hyades, load_hyades_field

__all__ = ["load_hyades", "load_hyades_field"]
