"""How errors that are correlated across the sky add up in estimates from many stars."""

import numpy as np
from scipy.spatial.distance import cdist

from astro_cp._base.geometry import Floats
from astro_cp._base.regions import compact_regions
from astro_cp._gaia.releases import Release

#: Stars are pooled in at most this many patches of sky, so that no matrix has a row for each star.
_PATCHES = 256


def correlated_covariance(release: Release, axes: Floats, influence: Floats) -> Floats:
    """Return Σᵢⱼ gᵢ K(θᵢⱼ) gⱼᵀ, the covariance that a release's correlated errors add.

    ``axes`` are each star's east, north and outwards, with shape (3, 3, N). The ``influence`` g has
    shape (3, estimates, N): the change in each estimate per unit of error in a star's parallax and
    in its proper motion east and north.
    """
    places = axes[2].T
    patch = compact_regions(places, -(-len(places) // _PATCHES))
    sizes = np.bincount(patch)

    def summed(values: Floats) -> Floats:
        return np.array([np.bincount(patch, row) for row in values])

    centres = (summed(places.T) / sizes).T
    spread2 = np.bincount(patch, ((places - centres[patch]) ** 2).sum(axis=1)) / sizes
    # The rms chord between a star of one patch and a star of another, or of the same.
    chord = np.sqrt(cdist(centres, centres, "sqeuclidean") + spread2 + spread2[:, None])
    angle = np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))
    by_parallax = summed(influence[0])
    covariance = by_parallax @ release.parallax_covariance(angle) @ by_parallax.T
    # The error in motion is a vector with three like components, which holds at the poles too.
    of_motions = release.motion_covariance(angle)
    for east, north in zip(axes[0], axes[1], strict=True):
        by_motion = summed(influence[1] * east + influence[2] * north)
        covariance += by_motion @ of_motions @ by_motion.T
    return covariance
