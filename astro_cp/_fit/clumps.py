"""Divide points into clumps that dips in their density keep apart.

A mixture first cuts them into more pieces than there can be clumps. Neighbouring pieces are then
joined, the closest first, unless there is a significant dip between them. Wings, tails and
gradients need many pieces but have no dips, so they come together again.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import softmax

from astro_cp._base.geometry import Floats, Indices
from astro_cp._fit.dips import dip_evidence

_POINTS_PER_PIECE, _FEWEST_PIECES, _MOST_PIECES = 25, 4, 24
_STEPS, _MOST_POINTS = 20, 3000
#: The pieces are Student's t with this many degrees of freedom.
_DEGREES = 5
#: A point can tell two clumps apart if its error is below this part of their separation.
_RESOLVING = 0.3
#: The search for a dip tries intervals and directions that amount to this many independent
#: trials. The benchmark ``splitting`` measures it.
_TRIALS = 20


@dataclass(frozen=True)
class Points:
    """Coordinates with shape (N, D), and the covariances of their errors."""

    values: Floats
    errors: Floats

    def take(self, rows: Indices) -> "Points":
        """Return some of the points."""
        return Points(self.values[rows], self.errors[rows])


def clumps(points: Points, false_alarm: float) -> list[Indices]:
    """Return the points of each clump. One peak is divided with at most this chance."""
    threshold = np.log(_TRIALS / false_alarm)
    pending, found = [np.arange(len(points.values))], []
    while pending:
        rows = pending.pop()
        # Even across an empty gap, each point gives less than a unit of evidence.
        parts = _divided(points.take(rows), threshold) if len(rows) > 2 * threshold else [rows]
        if len(parts) > 1:
            pending += [rows[part] for part in parts]
        else:
            found.append(rows)
    return found


def _divided(points: Points, threshold: float) -> list[Indices]:
    centre, spread = np.median(points.values, axis=0), points.values.std(axis=0) + 1e-12
    points = Points((points.values - centre) / spread, points.errors / np.outer(spread, spread))
    # No piece is narrower than the errors of the better points.
    floor = np.diag(np.quantile(np.einsum("nii->ni", points.errors), 0.25, axis=0) / 2 + 1e-6)
    count = np.clip(len(points.values) // _POINTS_PER_PIECE, _FEWEST_PIECES, _MOST_PIECES)
    labels = _nearest_of_scattered(points.values, count)
    for _ in range(2):
        labels = _refined(points.values, labels, floor)
        parts = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        parts = _joined(points, parts, floor, threshold)
        if len(parts) == 1:
            break
        for label, part in enumerate(parts):
            labels[part] = label
    return parts


def _nearest_of_scattered(values: Floats, count: int) -> Indices:
    """Label each point by the nearest of some that are drawn far apart, as k-means++ starts."""
    rng, distances = np.random.default_rng(0), []
    nearest = np.ones(len(values))
    for _ in range(count):
        chance = np.minimum(nearest, np.quantile(nearest, 0.95)) + 1e-12
        seed = values[rng.choice(len(values), p=chance / chance.sum())]
        distances.append(((values - seed) ** 2).sum(axis=1))
        nearest = np.min(distances, axis=0)
    return np.argmin(distances, axis=0)


def _refined(values: Floats, labels: Indices, floor: Floats) -> Indices:
    """Fit a mixture by expectation-maximisation from these labels, and return its own."""
    size, dimensions = values.shape
    terms = np.column_stack([np.ones(size), values])
    products = (terms[:, :, None] * terms[:, None]).reshape(size, -1)
    sample = slice(None, None, 1 + size // _MOST_POINTS)
    shares = (labels[sample] == np.unique(labels)[:, None]).astype(float)
    weights = shares
    for step in range(_STEPS + 1):
        counts = shares.sum(axis=1)
        kept = counts >= min(2, counts.max())
        counts, moments = counts[kept], (weights[kept] @ products[sample])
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
        stretch = 1 + np.maximum(chi2, 0) / _DEGREES
        shares = softmax(peaks[:, None] - (_DEGREES + dimensions) / 2 * np.log(stretch), axis=0)
        weights = shares * (1 + dimensions / _DEGREES) / stretch
    return shares.argmax(axis=0)


def _joined(points: Points, parts: list[Indices], floor: Floats, threshold: float) -> list[Indices]:
    """Join the closest two parts that have no dip between them, until there are none."""
    clump = {number: _Clump.of(points, rows, floor) for number, rows in enumerate(parts)}
    gaps = {(a, b): clump[a].direction_to(clump[b])[1] for a, b in combinations(clump, 2)}
    while gaps:
        a, b = pair = min(gaps, key=gaps.__getitem__)
        del gaps[pair]
        if _evidence(points, clump[a], clump[b]) < threshold:
            number = max(clump) + 1
            union = _Clump.of(points, np.append(clump.pop(a).rows, clump.pop(b).rows), floor)
            gaps = {pair: gap for pair, gap in gaps.items() if a not in pair and b not in pair}
            gaps |= {(other, number): clump[other].direction_to(union)[1] for other in clump}
            clump[number] = union
    return [found.rows for found in clump.values()]


@dataclass(frozen=True)
class _Clump:
    rows: Indices
    mean: Floats
    covariance: Floats

    @classmethod
    def of(cls, points: Points, rows: Indices, floor: Floats) -> "_Clump":
        values, weights = points.values[rows], np.ones(len(rows))
        dimensions = values.shape[1]
        for _ in range(3):
            mean = weights @ values / weights.sum()
            scatter = (values - mean).T * weights @ (values - mean)
            # A round part keeps a few points from choosing the direction that suits them.
            covariance = (
                scatter + np.eye(dimensions) * (np.trace(scatter) + 0.1) / len(rows)
            ) / len(rows) + floor
            chi2 = np.einsum("ni,ni->n", (values - mean) @ np.linalg.inv(covariance), values - mean)
            weights = (_DEGREES + dimensions) / (_DEGREES + chi2)
        return cls(rows, mean, covariance)

    def direction_to(self, other: "_Clump") -> tuple[Floats, float]:
        """Return Fisher's direction, scaled to put the other at 1, and their squared distance."""
        step = other.mean - self.mean
        direction = np.linalg.solve(self.covariance + other.covariance, step)
        distance = float(direction @ step) + 1e-300
        return direction / distance, distance


def _evidence(points: Points, first: _Clump, second: _Clump) -> float:
    direction, both = first.direction_to(second)[0], points.take(np.append(first.rows, second.rows))
    resolving = direction @ both.errors @ direction < _RESOLVING**2
    return dip_evidence((both.values[resolving] - first.mean) @ direction)
