"""Find the bound cluster among a group's members, which may include much of its tails."""

import numpy as np
from scipy.spatial import KDTree

from astro_cp._base.geometry import Floats
from astro_cp._orbits.galaxy import Galaxy
from astro_cp._orbits.phase_space import group_state
from astro_cp._results.flags import Flag, Flags
from astro_cp._results.group import MovingGroup
from astro_cp._search.acceptance import LEAST_MEMBERS
from astro_cp._search.single import fit_group

#: The mean mass of a cluster's star, in solar masses.
_STAR_MASS = 0.5
#: In tidal radii: how far a group's centre may be from its core's, and how much of it is refitted.
_OFF_CENTRE, _REFITTED = 0.5, 2
_RECENTRINGS = 5


def bound_core(group: MovingGroup, galaxy: Galaxy) -> tuple[MovingGroup, float, Flags]:
    """Return a fit that is centred on the cluster, the cluster's mass, and any flag.

    Tails are curved and uneven, so the mean place of a group that holds them can be in empty space.
    """
    unit_radius = galaxy.jacobi_radius(group_state(group, "find_tidal_tails")[0], 1.0)
    places = _places(group)
    reach = KDTree(places).query(places, [int(np.sqrt(len(places))) + 1])[0]
    peak = places[reach.argmin()]
    for _ in range(_RECENTRINGS):
        radii = np.linalg.norm(places - peak, axis=1)
        mass = _counted_mass(radii, unit_radius)
        radius = unit_radius * np.cbrt(mass)
        peak = places[radii <= max(radius, reach.min(), radii.min())].mean(axis=0)
    if mass < (least := _STAR_MASS * LEAST_MEMBERS):
        sentence = (
            "The members are nowhere dense enough to be bound, so there may be no cluster to have "
            "tails. The group's centre is taken for it, and the mass and the parts may be wrong."
        )
        return group, least, {Flag.no_core: sentence}
    offset = np.linalg.norm(peak - group._estimates.center * group._estimates.distance)
    if offset < _OFF_CENTRE * radius:
        return group, mass, {}
    rows = np.flatnonzero(group.members)[radii < _REFITTED * radius]
    sentence = (
        f"The group's centre is {offset:.0f} pc from its densest part, as when a fit takes in "
        f"tails or a neighbour. The cluster is refitted from the {len(rows):,} members there."
    )
    return _refitted(group, rows), mass, {Flag.recentred: sentence}


def _places(group: MovingGroup) -> Floats:
    """Return the members' places, each as near to the group's distance as its error allows."""
    data = group.stars._astrometry.take(group.members)
    middle = group.parallax.value
    leeway = 2 * data["parallax_error"]
    parallax = np.clip(middle, data["parallax"] - leeway, data["parallax"] + leeway)
    return 1000 * data.triad()[2] / np.where(parallax > 0, parallax, middle)[:, None]


def _counted_mass(radii: Floats, unit_radius: float) -> float:
    """Return the greatest mass whose tidal radius holds the members that make it up.

    It is too small if faint stars are missing, which the fitted widths make up for.
    """
    masses = _STAR_MASS * np.arange(1, len(radii) + 1)
    return float(masses[np.sort(radii) < unit_radius * np.cbrt(masses)].max(initial=0))


def _refitted(group: MovingGroup, rows: np.ndarray) -> MovingGroup:
    kept = {"kinematics": "auto", "systematics": "auto", "use_radial_velocity": True, "seed": 0}
    settings = {name: group._settings.get(name, default) for name, default in kept.items()}
    settings |= {"distance": None, "velocity_dispersion": None, "split": False, "field": False}
    return fit_group(group.stars[rows], settings, None, progress=False)
