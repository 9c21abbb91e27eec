"""Look for parts among a group's members, and fit them together."""

import numpy as np
from astropy.stats import mad_std

from astro_cp._base.geometry import AU_PER_YEAR, Floats, Indices
from astro_cp._inference.checks import lacks_distance
from astro_cp._inference.first_guess import FixedValues, first_guess
from astro_cp._inference.fitting import Fit, Mixture
from astro_cp._model.observations import Observations
from astro_cp._model.place import on_map
from astro_cp._model.term import Guess
from astro_cp._search.clumps import Points, apart, clumps

#: Fewer stars than this, beside a group, may be a multiple star or a few bad solutions.
_LEAST_IN_PART = 10
#: A group of more than this radius, in radians, is too wide for a map of the sky.
_WIDEST_ON_A_MAP = 0.4


def likely_parts(stars: Observations, members: Indices, false_alarm: float) -> list[Indices]:
    """Return the members of each part, or nothing if they are in one piece."""
    own = stars.take(members)
    parts = clumps(_phase_space(own, radial=False), false_alarm)
    if len(parts) == 1 and len(radial := own.radial_rows) > 2 * _LEAST_IN_PART:
        members = members[radial]
        parts = clumps(_phase_space(own.take(radial), radial=True), false_alarm)
    parts = [members[part] for part in parts if len(part) >= _LEAST_IN_PART]
    return parts if len(parts) > 1 else []


def fitted_parts(
    mixture: Mixture, parts: list[Indices], kinematics: str, false_alarm: float
) -> list[Fit]:
    """Return the parts that hold up side by side, the most significant first, if two do."""
    fits = _side_by_side(mixture, parts, kinematics)
    # The fit gives each part truer borders, within which it may show parts of its own.
    members = [np.flatnonzero(fit.members) for fit in fits]
    finer = [
        p for rows in members for p in likely_parts(mixture.stars, rows, false_alarm) or [rows]
    ]
    if len(finer) > len(fits):
        fits = max(fits, _side_by_side(mixture, finer, kinematics), key=len)
    return sorted(fits, key=lambda fit: -fit.gain)


def has_strayed(fit: Fit, start: Indices) -> bool:
    """Return whether a fit has grown warm, and left its stars for a stream of the field."""
    return not fit.is_cold and 2 * fit.members[start].sum() < fit.members.sum()


def _side_by_side(mixture: Mixture, parts: list[Indices], kinematics: str) -> list[Fit]:
    while len(parts) > 1:
        fits = mixture.finished_together([mixture.started(likely) for likely in parts], kinematics)
        if any(has_strayed(fit, np.concatenate(parts)) for fit in fits):
            return []
        # Beside a part that has a distance, one without is made of bad solutions.
        placed = [fit for fit in fits if not lacks_distance(fit, mixture.stars)] or fits
        found = [
            rows for fit in placed if len(rows := np.flatnonzero(fit.members)) >= _LEAST_IN_PART
        ]
        # The fit is free to turn two parts into a core and its halo.
        parts = _apart(mixture.stars, found) if len(found) > 1 else []
        if len(parts) == len(fits):
            return fits
    return []


def _apart(stars: Observations, parts: list[Indices]) -> list[Indices]:
    members = np.concatenate(parts)
    own, ends = stars.take(members), np.cumsum([len(part) for part in parts])
    places = np.split(np.arange(len(members)), ends[:-1])
    radial = 2 * len(own.radial_rows) > len(own)
    return [members[part] for part in apart(_phase_space(own, radial=radial), places)]


def _phase_space(stars: Observations, *, radial: bool) -> Points:
    """Return places, and velocities in km/s less the common one, which takes out perspective."""
    guess = first_guess(stars, stars, FixedValues(), 0.0).model.guess
    known, middle = stars.has_parallax, guess.parallax
    error2 = 1 / np.where(known, stars.parallax_weight, middle**-2)
    measured = np.where(known, stars.parallax, middle)
    # A noisy parallax would only blur the velocity, so each leans on the group's by its error.
    depth2 = max(mad_std(measured) ** 2 - np.median(error2), (guess.radius * middle) ** 2 / 4)
    trust = depth2 / (depth2 + error2) * known
    parallax = np.maximum(middle + trust * (measured - middle), middle / 10)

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
    places, errors[:, :3, :3] = _places(stars, guess, measured, parallax, error2)
    errors[:, 3:5, 3:5] = turn @ noise.transpose(2, 0, 1) @ turn.transpose(0, 2, 1)
    errors[:, 5, 5] = 1 / (stars.radial_weight + 1e-9)
    values = np.column_stack([places, velocities, stars.radial_velocity - common[2]])
    values[stars.radial_weight == 0, 5] = 0
    return Points(values[:, : 5 + radial], errors[:, : 5 + radial, : 5 + radial])


def _places(
    stars: Observations, guess: Guess, measured: Floats, parallax: Floats, error2: Floats
) -> tuple[Floats, Floats]:
    """Return three coordinates and their errors: on a map and in parallax, or else in pc."""
    if guess.radius < _WIDEST_ON_A_MAP:
        places = np.column_stack([*on_map(stars.outwards, guess), measured])
        return places, error2[:, None, None] * np.diag([0, 0, 1])
    line = stars.outwards.T
    depth_error2 = error2 * (1000 / parallax**2) ** 2
    return 1000 * line / parallax[:, None], depth_error2[:, None, None] * line[:, :, None] * line[
        :, None
    ]
