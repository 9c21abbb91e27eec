"""The published biases of Gaia DR3's radial velocities."""

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._io.columns.extras import Extra, columns_holding, extra_numbers
from astro_cp._io.columns.labels import affixes_of
from astro_cp._stars.stars import Stars

#: Gaia's names and VizieR's.
BIAS_COLUMNS = {
    "grvs_mag": Extra("grvs_mag GRVSmag", 0, 30),
    "rv_template_teff": Extra("rv_template_teff Tefftemp", 1000, 50_000),
}
_GAIAS_OWN = {"radial_velocity": Extra("radial_velocity RV")}
_HOT_K = 8500


def radial_velocity_bias(stars: Stars) -> Floats | None:
    """Return what to subtract from each radial velocity in km/s, if the columns allow.

    With the magnitude g = G_RVS and the template's temperature T, the bias is

    - 0.02755 g² − 0.55863 g + 2.81129 for T < 8,500 K and g ≥ 11 (Katz et al. 2023, A&A 674, A5,
      Eq. 5);
    - 7.98 − 1.135 g for 8,500 ≤ T ≤ 14,500 K and 6 ≤ g ≤ 12 (Blomme et al. 2023, A&A 674, A7);

    and none is known for other stars. Another survey's velocities, or corrected ones, are told by
    the name of their column, and have none.
    """
    read = stars.columns
    affixes = affixes_of(read.get("pmra", ""))
    if not columns_holding([read.get("radial_velocity", "")], _GAIAS_OWN, affixes):
        return None
    columns = extra_numbers(stars, BIAS_COLUMNS)
    if len(columns) < len(BIAS_COLUMNS):
        return None
    g = columns["grvs_mag"]
    temperature = columns["rv_template_teff"]
    is_cool = (temperature < _HOT_K) & (g >= 11)
    is_hot = (temperature >= _HOT_K) & (temperature <= 14_500) & (g >= 6) & (g <= 12)
    return np.select([is_cool, is_hot], [0.02755 * g**2 - 0.55863 * g + 2.81129, 7.98 - 1.135 * g])
