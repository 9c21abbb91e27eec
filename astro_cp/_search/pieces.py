"""Cut points into ellipsoidal pieces, with a mixture of Student's t distributions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from astro_cp._base.geometry import Floats, Indices

_STEPS, _MOST_POINTS = 20, 3000
_DEGREES, _ROBUST_STEPS = 5, 2


@dataclass(frozen=True)
class Piece:
    """Some of the points, with their robust mean and covariance."""

    rows: Indices
    mean: Floats
    covariance: Floats

    @classmethod
    def of(cls, values: Floats, rows: Indices, floor: Floats) -> "Piece":
        """Measure these rows, with no less than the covariance ``floor``."""
        values = values[rows]
        weights = np.ones(len(rows))
        dimensions = values.shape[1]
        for step in range(_ROBUST_STEPS + 1):
            mean = weights @ values / weights.sum()
            offsets = values - mean
            scatter = offsets.T * weights @ offsets
            # A round term keeps a few points from choosing the direction that suits them.
            rounding = np.eye(dimensions) * (scatter.trace() + 0.1) / len(rows)
            covariance = (scatter + rounding) / len(rows) + floor
            if step == _ROBUST_STEPS:
                break
            chi2 = np.einsum("ni,ni->n", offsets @ np.linalg.inv(covariance), offsets)
            weights = (_DEGREES + dimensions) / (_DEGREES + chi2)
        return cls(rows, mean, covariance)

    @cached_property
    def log_density(self) -> float:
        """The log of the density at its middle, up to a constant."""
        return float(np.log(len(self.rows)) - np.linalg.slogdet(self.covariance)[1] / 2)

    def direction_to(self, other: "Piece") -> Floats:
        """Return Fisher's direction, scaled to put the other at 1."""
        step = other.mean - self.mean
        direction = np.linalg.solve(self.covariance + other.covariance, step)
        return direction / (direction @ step + 1e-300)


def separations(pairs: list[tuple[Piece, Piece]]) -> list[float]:
    """Return the squared distance of each pair, over the sum of their covariances."""
    if not pairs:
        return []
    steps = np.array([second.mean - first.mean for first, second in pairs])[..., None]
    covariances = np.array([first.covariance + second.covariance for first, second in pairs])
    return (steps * np.linalg.solve(covariances, steps)).sum(axis=(1, 2)).tolist()


def scattered_labels(values: Floats, count: int, rng: np.random.Generator) -> Indices:
    """Label each point by the nearest of some that are drawn far apart, as k-means++ starts."""
    distances = np.empty((count, len(values)))
    nearest = np.ones(len(values))
    capped = int(0.95 * len(values))
    for k in range(count):
        # The farthest few are outliers, and get no greater chance than the next.
        chances = np.cumsum(np.minimum(nearest, np.partition(nearest, capped)[capped]) + 1e-12)
        offsets = values - values[chances.searchsorted(rng.random() * chances[-1])]
        distances[k] = np.einsum("ni,ni->n", offsets, offsets)
        nearest = np.minimum(nearest, distances[k]) if k else distances[k]
    return distances.argmin(axis=0)


def refined_labels(values: Floats, labels: Indices, floor: Floats) -> Indices:
    """Fit a mixture by expectation-maximisation from these labels, and return its own."""
    size, dimensions = values.shape
    terms = np.column_stack([np.ones(size), values])
    products = (terms[:, :, None] * terms[:, None]).reshape(size, -1)
    sample = slice(None, None, 1 + size // _MOST_POINTS)
    shares = (labels[sample] == np.unique(labels)[:, None]).astype(float)
    weights = shares
    for step in range(_STEPS + 1):
        counts = shares.sum(axis=1, dtype=float)
        kept = counts >= min(2, counts.max())
        counts = counts[kept]
        moments = weights[kept] @ products[sample]
        moments = moments.reshape(-1, dimensions + 1, dimensions + 1)
        means = moments[:, 0, 1:] / moments[:, :1, 0]
        scatter = moments[:, 1:, 1:] - means[:, :, None] * moments[:, None, 0, 1:]
        # A few imaginary points of the typical piece keep small ones from collapsing.
        prior = dimensions * scatter.sum(axis=0) / counts.sum()
        covariances = (scatter + prior) / (counts + dimensions)[:, None, None] + floor
        offsets = np.concatenate(
            [-means[:, :, None], np.broadcast_to(np.eye(dimensions), scatter.shape)], 2
        )
        forms = offsets.transpose(0, 2, 1) @ np.linalg.solve(covariances, offsets)
        chi2 = forms.reshape(len(counts), -1) @ (products[sample] if step < _STEPS else products).T
        peaks = np.log(counts) - np.linalg.slogdet(covariances)[1] / 2
        # Single precision is enough from here, and its logarithms are several times faster.
        stretch = 1 + np.maximum(chi2, 0, dtype=np.float32) / _DEGREES
        logs = peaks[:, None].astype(np.float32) - (_DEGREES + dimensions) / 2 * np.log(stretch)
        shares = np.exp(np.maximum(logs - logs.max(axis=0), -50))
        shares /= shares.sum(axis=0)
        weights = shares * (1 + dimensions / _DEGREES) / stretch
    return shares.argmax(axis=0)
