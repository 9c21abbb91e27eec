"""Divide points into clumps that dips in their density keep apart.

They are first cut into more pieces than there can be clumps. Neighbouring pieces are then joined,
the closest first, unless a significant dip lies between them or each has a peak of its own. Wings,
tails and gradients need many pieces but have no dips, so they come together again.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from astro_cp._base.geometry import Floats, Indices
from astro_cp._search.dips import dip_evidence
from astro_cp._search.pieces import Piece, refined_labels, scattered_labels, separations

#: Small clumps need small pieces, and broad peaks large ones. These are the points for each piece,
#: and the most pieces. The later ones are tried only while there is a hint of a second peak.
_SCALES, _FEWEST_PIECES = ((25, 24), (100, 12), (50, 16), (75, 14), (150, 10), (50, 18)), 4
#: Two equal Gaussians have a dip only beyond this squared distance, over both their variances.
LEAST_APART = 2
#: A point can tell two clumps apart if its error is below this share of their separation.
_RESOLVING = 0.3
#: The searches for a dip and for a peak amount to this many independent trials, in simulations
#: of one even or peaked clump.
_DIP_TRIALS, _PEAK_TRIALS = 30, 400
#: A piece's core is within this χ² of its middle, and holds about half of it.
_CORE = 4.5


@dataclass(frozen=True)
class Points:
    """Coordinates with shape (N, D), and the covariances of their errors."""

    values: Floats
    errors: Floats

    def take(self, rows: Indices) -> "Points":
        """Return some of the points."""
        return Points(self.values[rows], self.errors[rows])


def clumps(points: Points, false_alarm: float, seed: int = 0) -> list[Indices]:
    """Return the points of each clump. A single one is divided with about this chance at most."""
    pending = [np.arange(len(points.values))]
    found = []
    while pending:
        rows = pending.pop()
        parts = _divided(points.take(rows), false_alarm, seed)
        if len(parts) > 1:
            pending += [rows[part] for part in parts]
        else:
            found.append(rows)
    return found


def apart(points: Points, parts: list[Indices]) -> list[Indices]:
    """Join any parts that lie within one another, as a core does in its halo."""
    points, floor = _standardised(points)
    pieces = [Piece.of(points.values, rows, floor) for rows in parts]
    return _joined(points, pieces, floor, set(range(len(parts))), np.inf)


def _standardised(points: Points) -> tuple[Points, Floats]:
    """Return the points with a spread of 1, and the covariance that no piece is narrower than."""
    centre = np.median(points.values, axis=0)
    spread = points.values.std(axis=0) + 1e-12
    errors = points.errors / np.outer(spread, spread)
    floor = np.diag(np.quantile(np.einsum("nii->ni", errors), 0.25, axis=0) / 2 + 1e-6)
    return Points((points.values - centre) / spread, errors), floor


def _divided(points: Points, false_alarm: float, seed: int) -> list[Indices]:
    size = len(points.values)
    least_dip, least_peak = np.log(np.divide([_DIP_TRIALS, _PEAK_TRIALS], false_alarm))
    if size < 2 * least_dip:  # Too few to show even an empty gap.
        return []
    points, floor = _standardised(points)
    values = points.values
    hint = 0.0
    best = [np.arange(size)]
    counts = dict.fromkeys(np.clip(size // each, _FEWEST_PIECES, most) for each, most in _SCALES)
    for attempt, count in enumerate(counts):
        if attempt > 1 and hint < np.log(_PEAK_TRIALS):
            break
        rng = np.random.default_rng([attempt, seed])
        labels = refined_labels(values, scattered_labels(values, count, rng), floor)
        pieces = [Piece.of(values, np.flatnonzero(labels == k), floor) for k in np.unique(labels)]
        evidence = np.array([_peak(values, piece, pieces) for piece in pieces])
        peaks = set(np.flatnonzero(evidence > least_peak).tolist())
        best = max(best, _joined(points, pieces, floor, peaks, least_dip), key=len)
        hint = np.inf if len(best) > 1 else max(hint, np.sort(np.append(evidence, 0))[-2])
    return best


def _joined(
    points: Points, pieces: list[Piece], floor: Floats, peaks: set[int], least_dip: float
) -> list[Indices]:
    """Join the closest two that nothing keeps apart, until there are none."""
    clump = dict(enumerate(pieces))
    pairs = list(combinations(clump, 2))
    gaps = dict(zip(pairs, separations([(clump[a], clump[b]) for a, b in pairs]), strict=True))
    while gaps:
        a, b = pair = min(gaps, key=gaps.__getitem__)
        if gaps.pop(pair) > LEAST_APART and (
            {a, b} <= peaks or _dip(points, clump[a], clump[b]) > least_dip
        ):
            continue
        number = max(clump) + 1
        union = Piece.of(points.values, np.append(clump.pop(a).rows, clump.pop(b).rows), floor)
        gaps = {pair: gap for pair, gap in gaps.items() if a not in pair and b not in pair}
        to_union = separations([(piece, union) for piece in clump.values()])
        gaps |= {(other, number): gap for other, gap in zip(clump, to_union, strict=True)}
        clump[number] = union
        peaks = peaks | {number} if peaks & {a, b} else peaks
    return [found.rows for found in clump.values()]


def _dip(points: Points, first: Piece, second: Piece) -> float:
    """Return the evidence for a dip, along the direction that best tells two pieces apart."""
    direction = first.direction_to(second)
    both = points.take(np.append(first.rows, second.rows))
    resolving = direction @ both.errors @ direction < _RESOLVING**2
    return dip_evidence((both.values[resolving] - first.mean) @ direction)


def _peak(values: Floats, piece: Piece, pieces: list[Piece]) -> float:
    """Return the least evidence for a dip on the way from a piece to any denser one.

    Each way is a tube as wide as the piece's core, so this sees a clump on a crowded background.
    """
    whitening = np.linalg.inv(np.linalg.cholesky(piece.covariance))
    offsets = (values - piece.mean) @ whitening.T
    radii2 = (offsets**2).sum(axis=1)
    ways = [
        (whitening @ (other.mean - piece.mean), other) for other in pieces if other is not piece
    ]
    in_core = np.count_nonzero(radii2 < _CORE)
    evidence = np.inf
    for step, other in sorted(ways, key=lambda way: way[0] @ way[0]):
        length2 = step @ step + 1e-300
        along = offsets @ step / length2
        is_fuller = np.count_nonzero(radii2 + (1 - 2 * along) * length2 < _CORE) >= in_core
        if is_fuller or other.log_density >= piece.log_density:
            evidence = min(evidence, dip_evidence(along[radii2 - along**2 * length2 < _CORE]))
        if evidence < np.log(_PEAK_TRIALS):  # Not even a hint, so the rest cannot matter.
            break
    return evidence
