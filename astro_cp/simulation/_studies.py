"""What each experiment of Section 4 simulates, and what it records of a run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import Galactic

from astro_cp._base.errors import InputError
from astro_cp._base.geometry import AU_PER_YEAR, separation, sky_offset, triad
from astro_cp._base.units import KM_S
from astro_cp._convergence.search import EPSILON_MIN, T_MIN, search
from astro_cp._stars.stars import Stars
from astro_cp.simulation._population import CONFIGURATIONS, SPEED, Population, Sample, draw

Row = dict[str, Any]

#: The paper's "classic" and "new" methods.
COMPARED = ("de_bruijne", "galli")
UNITS = {
    **dict.fromkeys(("longitude", "angular_distance", "offset_l", "offset_b"), u.deg),
    **dict.fromkeys(("formal_error", "true_error"), u.deg),
    "velocity_dispersion": KM_S,
}
#: Equal U, V and W, which puts the point at (45°, 35.26°) as in Section 4.3.3.
DIAGONAL_VELOCITY = (SPEED / 3**0.5,) * 3
#: The samples of Section 4.3 onwards, in which the group dominates.
MOSTLY_MEMBERS = {
    name: replace(p, members=80, field_stars=20) for name, p in CONFIGURATIONS.items()
}
FIXED_POINT = replace(MOSTLY_MEMBERS["A"], velocity=DIAGONAL_VELOCITY, solar_motion=False)

_PLACES = [
    {"configuration": c, "longitude": float(lon)} for c, lon in product("ABC", range(0, 360, 60))
]
_EPSILONS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, EPSILON_MIN, 0.97, 0.99)
_PARAMETERS = {
    "relative_error": (0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0),
    "distance": (50, 100, 200, 300, 400, 500),
    "size": (2.5, 5, 10, 15, 20, 30),
    "members": (10, 20, 50, 100, 150, 200, 250, 300),
    "longitude": range(0, 360, 15),
}


@dataclass(frozen=True)
class Study:
    """The settings of an experiment, and the function that makes one run's rows."""

    settings: list[Row]
    one_run: Callable[[Row, int, np.random.Generator], list[Row]]
    paper_runs: int = 100


def run_once(name: str, seed: int, setting: int, run: int) -> list[Row]:
    """Return the rows of one run. They depend on these arguments alone, wherever it runs."""
    study = STUDIES[name]
    rng = np.random.default_rng([seed, setting, run])
    label = {"setting": setting, "run": run} | study.settings[setting]
    return [label | row for row in study.one_run(study.settings[setting], run, rng)]


def solve(population: Population, sample: Sample, method: str, **changes: float) -> Any:
    """Search a sample with its true dispersion and distance. Return None if too few stars move."""
    settings = {
        "method": method,
        "velocity_dispersion": population.velocity_dispersion,
        "distance": population.distance,
        "epsilon_min": EPSILON_MIN,
        "t_min": T_MIN,
    }
    stars = Stars._assemble(sample.measured, Galactic(), np.arange(len(sample.member)))
    try:
        return search(stars, settings | changes, progress=False)
    except InputError:
        return None


def _scores(population: Population, sample: Sample, method: str, **changes: float) -> Row:
    result = solve(population, sample, method, **changes)
    kept = np.zeros_like(sample.member) if result is None else result.members
    offset = np.full(2, np.nan)
    formal = np.nan
    if result is not None:
        offset = np.degrees(sky_offset(sample.velocity, result._estimates.point))
        formal = np.sqrt(np.trace(result._estimates.covariance))
    return {
        "method": method,
        "members_kept": kept[sample.member].mean(),
        "field_kept": kept[~sample.member].mean() if population.field_stars else np.nan,
        "purity": sample.member[kept].mean() if kept.any() else np.nan,
        "formal_error": formal,
        "true_error": np.hypot(*offset),
        "offset_l": offset[0],
        "offset_b": offset[1],
    }


def _both_methods(population: Population, rng: np.random.Generator) -> list[Row]:
    sample = draw(population, rng)
    return [_scores(population, sample, method) for method in COMPARED]


def _placed(populations: dict[str, Population], setting: Row) -> Population:
    return replace(populations[setting["configuration"]], center=(setting["longitude"], 0.0))


def _field(setting: Row, _: int, rng: np.random.Generator) -> list[Row]:
    return _both_methods(_placed(CONFIGURATIONS, setting), rng)


def _background(setting: Row, _: int, rng: np.random.Generator) -> list[Row]:
    population = _placed(CONFIGURATIONS, setting)
    return _both_methods(replace(population, field_distance=2 * population.distance), rng)


def _dispersion(setting: Row, _: int, rng: np.random.Generator) -> list[Row]:
    return _both_methods(replace(FIXED_POINT, **setting), rng)


def _precision(setting: Row, _: int, rng: np.random.Generator) -> list[Row]:
    return _both_methods(_placed(MOSTLY_MEMBERS, setting), rng)


def _parameters(setting: Row, run: int, rng: np.random.Generator) -> list[Row]:
    """Take the formal error from an ideal group, as the paper does, and the true one with noise."""
    name = setting["parameter"]
    value = setting["value"]
    ideal = replace(FIXED_POINT, field_stars=0, velocity_dispersion=0.0, galactic_rotation=False)
    if name == "longitude":
        # Any number of runs spreads over the sector, and 100 give the paper's steps of 0.15°.
        value += 0.15 * (run * 61 % 100)
        ideal = replace(ideal, center=(value, 0.0))
    angle = separation(triad(*np.radians(ideal.center))[2], np.array(DIAGONAL_VELOCITY))
    if name == "relative_error":
        motion = 1000 * SPEED * np.sin(angle) / (AU_PER_YEAR * ideal.distance)
        ideal = replace(ideal, pm_error=value * motion)
    elif name != "longitude":
        change: Row = {name: int(value) if name == "members" else value}
        ideal = replace(ideal, **change)
    exact, noisy = (
        _scores(ideal, draw(replace(ideal, noise=noise), rng), "galli", epsilon_min=0, t_min=0)
        for noise in (False, True)
    )
    errors = {"formal_error": exact["formal_error"], "true_error": noisy["true_error"]}
    return [{"value": value, "angular_distance": np.degrees(angle)} | errors]


def _epsilon(_: Row, __: int, rng: np.random.Generator) -> list[Row]:
    population = MOSTLY_MEMBERS["A"]
    sample = draw(population, rng)
    return [
        {"epsilon_min": epsilon} | _scores(population, sample, method, epsilon_min=epsilon)
        for epsilon, method in product(_EPSILONS, COMPARED)
    ]


def _normality(_: Row, __: int, rng: np.random.Generator) -> list[Row]:
    from scipy.stats import ks_1samp, norm

    setting = _PLACES[rng.integers(len(_PLACES))]
    dispersion = float(rng.integers(1, 4))
    mixed = replace(_placed(MOSTLY_MEMBERS, setting), velocity_dispersion=dispersion)
    row = setting | {"velocity_dispersion": dispersion}
    for name, population, epsilon_min in (
        ("p_value", mixed, EPSILON_MIN),
        ("p_value_members_only", replace(mixed, field_stars=0), 0),
    ):
        result = solve(population, draw(population, rng), "galli", epsilon_min=epsilon_min)
        row[name] = np.nan
        if result is not None:
            row[name] = ks_1samp(result._columns["residual"][result.members], norm.cdf).pvalue
    return [row]


STUDIES = {
    "field": Study(_PLACES, _field),
    "background": Study(_PLACES, _background),
    "dispersion": Study([{"velocity_dispersion": value} for value in (1.0, 2.0, 3.0)], _dispersion),
    "precision": Study(_PLACES, _precision),
    "parameters": Study(
        [{"parameter": k, "value": float(v)} for k, values in _PARAMETERS.items() for v in values],
        _parameters,
    ),
    "epsilon": Study([{}], _epsilon),
    "normality": Study([{}], _normality, paper_runs=1000),
}
