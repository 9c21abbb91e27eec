"""Where a cluster's stars should be: a round core and halo, and a chain along its tails."""

from dataclasses import dataclass

import numpy as np

from astro_cp._base.geometry import Floats, unit
from astro_cp._orbits.galaxy import Galaxy

#: Stars that left longer ago, in Myr, have been scattered by the disc's clouds and arms.
_LONGEST_MEMORY = 1000.0
_PARTICLES, _LEAST_PARTICLES = 6000, 10
#: The widths of the cluster's own round parts, in tidal radii. A halo is no sign of tails.
_ROUND_WIDTHS = np.array([0.125, 0.25, 0.5, 1, 2, 4])
#: Links of the chain are this many tidal radii apart at first, and then this part farther each.
_SPACING, _GROWTH = 2.0, 0.12


@dataclass(frozen=True)
class TailShape:
    """Gaussians in phase space: first the round ones, then the links, from trailing to leading."""

    centre: Floats
    jacobi_radius: float
    means: Floats
    covariances: Floats
    #: Of the links alone: the share of the escaped stars, and the distance along the orbit in pc.
    shares: Floats
    along: Floats
    #: Of the links alone: unit vectors away from the Galaxy's centre.
    outwards: Floats

    @classmethod
    def predicted(
        cls, galaxy: Galaxy, centre: Floats, age: float, mass: float, dispersion: float
    ) -> "TailShape":
        """Release particles over the cluster's life, and smooth them."""
        rng = np.random.default_rng(0)
        radius = galaxy.jacobi_radius(centre, mass)
        particles = galaxy.stream(centre, mass, min(age, _LONGEST_MEMORY), _PARTICLES, rng)
        along = along_orbit(galaxy, centre, particles)
        steps = np.arcsinh(along * _GROWTH / (_SPACING * radius)) / _GROWTH
        links = np.arange(np.floor(steps.min()), steps.max()) + 0.5
        weights = np.exp(-2 * (steps - links[:, None]) ** 2)
        weights = weights[weights.sum(axis=1) > _LEAST_PARTICLES]
        means = weights @ particles / weights.sum(axis=1)[:, None]
        spheres = [
            np.diag(np.repeat([radius * width, dispersion], 3) ** 2) for width in _ROUND_WIDTHS
        ]
        galactic_centre = galaxy.from_sun(np.zeros(6))[:3]
        return cls(
            centre,
            radius,
            np.vstack([np.tile(centre, (len(spheres), 1)), means]),
            np.array([*spheres, *(np.cov(particles.T, aweights=w) for w in weights)]),
            weights.sum(axis=1) / weights.sum(),
            weights @ along / weights.sum(axis=1),
            unit(means[:, :3] - galactic_centre),
        )

    @property
    def rounds(self) -> int:
        """How many of the Gaussians are the cluster's own."""
        return len(self.means) - len(self.shares)


def along_orbit(galaxy: Galaxy, centre: Floats, states: Floats) -> Floats:
    """Return how far stars are ahead of a cluster, in pc along its way round the Galaxy."""
    place, velocity = galaxy.from_centre(centre).reshape(2, 3)
    ahead = unit(np.cross(np.cross(place, velocity), place))
    places = galaxy.from_centre(states)[:, :3]
    return np.linalg.norm(place) * np.arctan2(places @ ahead, places @ unit(place))
