"""Seeds for associations near the Sun, whose stars are too far apart to be neighbours.

Such a group covers much of the sky, and only stars with all three components of velocity show it.
Each seed starts a Gaussian cloud in place and velocity, which moves to the mean of the stars that
it holds (the mean shift of Fukunaga & Hostetler 1975, IEEE Trans. Inf. Theory 21, 32). With g the
cloud's density and λ that of all the stars round about, n members give the log likelihood ratio

    score = Σ log(1 + n g / λ) − n.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats, Indices
from astro_cp._base.nearest import Tree
from astro_cp._model.observations import Observations

#: The cloud is like the nearby associations: its rms size in pc, and its dispersion in km/s.
_SIZE, _DISPERSION = 30.0, 0.7
#: Its number of members, and that of the stars round about.
_MEMBERS, _AROUND = 20, 96
#: In choosing those stars, this many km/s count as much as `_SIZE`. It allows for radial errors.
_ALIKE_KM_S = 1.5
#: A cloud is round the Sun if it is within two sizes. At most so many of the stars there are seeds.
_FARTHEST_SEED, _MOST_SEEDS = 2 * _SIZE, 6000
#: The stars within so many pc are those among which such a cloud is fitted.
REACH_PC = _FARTHEST_SEED + _SIZE
_SHIFTS = 4


class _PhaseSpace(NamedTuple):
    """Cartesian places and velocities, with a row for each star."""

    places: Floats
    velocities: Floats
    #: The inverse covariance of a member's measured velocity.
    weights: Floats

    @classmethod
    def of(cls, stars: Observations) -> "_PhaseSpace":
        across = AU_PER_YEAR * stars.motion / stars.parallax
        error2 = AU_PER_YEAR**2 * (stars.noise[0] + stars.noise[2]) / 2
        error2 += (across**2).mean(axis=0) / stars.parallax_weight
        on_sky = 1 / (_DISPERSION**2 + error2 / stars.parallax**2)
        radial = 1 / (_DISPERSION**2 + 1 / stars.radial_weight)
        return cls(
            (1000 * stars.outwards / stars.parallax).T,
            stars.cartesian(np.array([*across, stars.radial_velocity])).T,
            np.einsum("an,ain,ajn->nij", [on_sky, on_sky, radial], stars.axes, stars.axes),
        )


def crowds_in_phase_space(stars: Observations, least_score: float) -> Iterator[Indices]:
    """Yield the likely members of each crowd, the best first."""
    is_near = stars.parallax > 1000 / (2 * _FARTHEST_SEED)
    rows = np.flatnonzero(stars.has_precise_parallax & is_near & (stars.radial_weight > 0))
    seeds = np.flatnonzero(stars.parallax[rows] > 1000 / _FARTHEST_SEED)
    if len(rows) < 4 * _AROUND or not len(seeds):
        return
    space = _PhaseSpace.of(stars.take(rows))
    points = np.hstack([space.places / _SIZE, space.velocities / _ALIKE_KM_S])
    seeds = seeds[:: 1 + len(seeds) // _MOST_SEEDS]
    squares, around = Tree(points).nearest(points[seeds], _AROUND, 1)
    # A ball in six dimensions has the volume π³ r⁶ / 6.
    volumes = np.pi**3 / 6 * squares.max(axis=1) ** 3 * (_SIZE * _ALIKE_KM_S) ** 3
    odds = _MEMBERS * _cloud_densities(space, around) * volumes[:, None] / _AROUND
    # As in `gain_of`, the two best stars may be a binary.
    scores = np.sort(np.log1p(odds), axis=1)[:, :-2].sum(axis=1) - _MEMBERS
    for seed in np.argsort(-scores)[: np.count_nonzero(scores > least_score)]:
        likely = np.argsort(-odds[seed])[: max(np.count_nonzero(odds[seed] > 1), 3)]
        yield rows[around[seed, likely]]


def _cloud_densities(space: _PhaseSpace, around: Indices) -> Floats:
    """Return each cloud's density at the stars round about, of which its seed is the first."""
    places, velocities, weights = (values.take(around, 0) for values in space)
    peaks = np.sqrt(np.linalg.det(space.weights))[around] / (2 * np.pi * _SIZE) ** 3
    pulls = np.einsum("nij,nj->ni", space.weights, space.velocities)[around]
    weights = weights.reshape(*around.shape, 9)
    own_chi2 = np.einsum("snj,snj->sn", pulls, velocities)
    place = places[:, 0]
    velocity = velocities[:, 0]
    for _ in range(_SHIFTS + 1):
        square = (velocity[:, :, None] * velocity[:, None]).reshape(-1, 9, 1)
        chi2 = own_chi2 + (weights @ square - 2 * pulls @ velocity[:, :, None])[..., 0]
        chi2 += ((places - place[:, None]) ** 2).sum(axis=2) / _SIZE**2
        densities = peaks * np.exp(-0.5 * np.minimum(chi2, 100))
        # Half weight goes to a star that is two sigma off in place and in velocity.
        shares = (densities / (densities + peaks * np.exp(-4)))[:, None]
        place = (shares @ places)[:, 0] / shares.sum(axis=2)
        velocity = np.linalg.solve(
            (shares @ weights).reshape(-1, 3, 3), (shares @ pulls).transpose(0, 2, 1)
        )[..., 0]
    return densities
