"""Look for parts among a group's members, and fit them together."""

import numpy as np
from astropy.stats import mad_std

from astro_cp._base.geometry import AU_PER_YEAR, Floats, Indices
from astro_cp._inference.first_guess import Given, first_guess
from astro_cp._inference.joint_fit import fit_to_parts
from astro_cp._inference.kinematics import solve
from astro_cp._inference.measurement import measured
from astro_cp._inference.scale import has_no_distance, is_too_far_to_measure
from astro_cp._inference.significance import gain_of_part
from astro_cp._model.mixture import Mixture
from astro_cp._model.observations import Observations
from astro_cp._model.place import on_map
from astro_cp._model.term import Guess
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._search.acceptance import LEAST_IN_PART, LEAST_MEMBERS
from astro_cp._search.clumps import Points, apart, clumps

#: A group of more than this radius, in radians, is too wide for a map of the sky.
_WIDEST_ON_A_MAP = 0.4


def likely_parts(stars: Observations, members: Indices, false_alarm: float) -> list[Indices]:
    """Return the members of each part, or nothing if they are in one piece."""
    own = stars.take(members)
    parts = clumps(_phase_space(own, radial=False), false_alarm, stars.seed)
    if len(parts) == 1 and len(radial := own.radial_rows) > 2 * LEAST_IN_PART:
        members = members[radial]
        parts = clumps(_phase_space(own.take(radial), radial=True), false_alarm, stars.seed)
    parts = [members[part] for part in parts if len(part) >= LEAST_IN_PART]
    # Beside a part that has a distance, one without is made of bad solutions.
    parts = [part for part in parts if not has_no_distance(stars.take(part))] or parts
    return parts if len(parts) > 1 else []


def fitted_parts(
    field: Mixture, parts: list[Indices], given: Given, kinematics: str, false_alarm: float
) -> list[FittedGroup]:
    """Return the parts that hold up side by side, the most significant first, if two do."""
    fit = side_by_side(field, parts, given, kinematics)
    if fit is None or len(fit.groups) < 2:
        return []
    # The fit gives each part truer borders, within which it may show parts of its own.
    fit, _ = with_finer_parts(fit, given, kinematics, false_alarm)
    fit, solutions = solve(fit, kinematics)
    records = [
        measured(fit, k, solution, gain_of_part(field, fit, k, given))
        for k, solution in enumerate(solutions)
    ]
    return sorted(records, key=lambda part: -part.gain)


def side_by_side(
    kept: Mixture, parts: list[Indices], given: Given, kinematics: str
) -> Mixture | None:
    """Fit a group to each set of stars, beside any that are ``kept``, until all hold up.

    After each fit, those that fail are dropped, and those that lie within one another are joined.
    """
    while parts or kept.groups:
        starts = _members_of_each(kept) + parts
        fit = fit_to_parts(kept, parts, given, kinematics)
        found = _members_of_each(fit)
        held = [k for k, start in enumerate(starts) if _holds_up(fit, k, found[k], start)]
        # The fit, too, can leave a part with nothing but bad solutions.
        held = [k for k in held if not is_too_far_to_measure(fit, k)] or held
        parts = [found[k] for k in held]
        if len(parts) > 1:
            # The fit is free to turn two parts into a core and its halo.
            parts = _apart(fit.stars, parts)
        if len(parts) == len(fit.groups):
            return fit
        same = [k for k in held if any(np.array_equal(found[k], rows) for rows in parts)]
        parts = [rows for rows in parts if not any(np.array_equal(found[k], rows) for k in same)]
        kept = fit.with_only(same)
    return None


def with_finer_parts(
    fit: Mixture, given: Given, kinematics: str, false_alarm: float
) -> tuple[Mixture, list[int]]:
    """Divide the groups that show parts. Also return those whose parts cannot be fitted apart."""
    parts = [likely_parts(fit.stars, rows, false_alarm) for rows in _members_of_each(fit)]
    divided = [k for k, own in enumerate(parts) if own]
    if divided:
        whole = fit.with_only([k for k, own in enumerate(parts) if not own])
        finer = side_by_side(whole, [part for own in parts for part in own], given, kinematics)
        if finer is not None and len(finer.groups) > len(fit.groups):
            return finer, []
    return fit, divided


def _holds_up(fit: Mixture, k: int, members: Indices, start: Indices) -> bool:
    """Return whether a group has kept enough stars, and not left for a warm stream of the field."""
    if len(members) < np.clip(len(start) / 2, LEAST_MEMBERS, LEAST_IN_PART):
        return False
    return fit.groups[k].is_cold or 2 * np.isin(members, start).sum() > len(members)


def _members_of_each(fit: Mixture) -> list[Indices]:
    return [np.flatnonzero(probability > 0.5) for probability in fit.probabilities]


def _apart(stars: Observations, parts: list[Indices]) -> list[Indices]:
    members = np.concatenate(parts)
    own = stars.take(members)
    ends = np.cumsum([len(part) for part in parts])
    places = np.split(np.arange(len(members)), ends[:-1])
    radial = 2 * len(own.radial_rows) > len(own)
    return [members[part] for part in apart(_phase_space(own, radial=radial), places)]


def _phase_space(stars: Observations, *, radial: bool) -> Points:
    """Return places, and velocities in km/s less the common one, which takes out perspective."""
    guess = first_guess(stars, stars, Given()).model.guess
    known = stars.has_parallax
    middle = guess.parallax
    error2 = 1 / np.where(known, stars.parallax_weight, middle**-2)
    observed = np.where(known, stars.parallax, middle)
    # A noisy parallax would only blur the velocity, so each leans on the group's by its error.
    depth2 = max(mad_std(observed) ** 2 - np.median(error2), (guess.radius * middle) ** 2 / 4)
    trust = depth2 / (depth2 + error2) * known
    parallax = np.maximum(middle + trust * (observed - middle), middle / 10)

    common = guess.velocity @ guess.axes @ stars.axes
    # From each star's own east and north, and mas/yr, to those at the centre, and km/s.
    turn = (
        (guess.axes[:2] @ stars.axes[:2]).transpose(2, 1, 0) * AU_PER_YEAR / parallax[:, None, None]
    )
    slope = common[:2] / AU_PER_YEAR
    noise = stars.without_parallaxes().noise[[[0, 1], [1, 2]]]
    noise = noise + depth2 * (1 - trust) * slope[:, None] * slope
    velocities = np.einsum("nij,jn->ni", turn, stars.motion - parallax * slope)

    errors = np.zeros((len(stars), 6, 6))
    places, errors[:, :3, :3] = _places(stars, guess, observed, parallax, error2)
    errors[:, 3:5, 3:5] = turn @ noise.transpose(2, 0, 1) @ turn.transpose(0, 2, 1)
    errors[:, 5, 5] = 1 / (stars.radial_weight + 1e-9)
    values = np.column_stack([places, velocities, stars.radial_velocity - common[2]])
    values[stars.radial_weight == 0, 5] = 0
    used = 6 if radial else 5
    return Points(values[:, :used], errors[:, :used, :used])


def _places(
    stars: Observations, guess: Guess, observed: Floats, parallax: Floats, error2: Floats
) -> tuple[Floats, Floats]:
    """Return three coordinates and their errors: on a map and in parallax, or else in pc."""
    if guess.radius < _WIDEST_ON_A_MAP:
        places = np.column_stack([*on_map(stars.outwards, guess), observed])
        return places, error2[:, None, None] * np.diag([0, 0, 1])
    line = stars.outwards.T
    depth_error2 = error2 * (1000 / parallax**2) ** 2
    return 1000 * line / parallax[:, None], depth_error2[:, None, None] * line[:, :, None] * line[
        :, None
    ]
