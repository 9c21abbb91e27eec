"""Real stars that are bundled with the package: the Hyades, and a Gaia field round NGC 2301.

The data are ESA's. For Hipparcos, cite ESA 1997 (The Hipparcos and Tycho Catalogues) or van Leeuwen
2007, and Perryman et al. 1998 for the members. For Gaia, credit ESA/Gaia/DPAC.
"""

from astro_cp.datasets._bundled import load_hyades, load_hyades_field, load_ngc2301_field

__all__ = ["load_hyades", "load_hyades_field", "load_ngc2301_field"]
