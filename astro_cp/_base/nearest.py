"""Each point's nearest neighbours.

The queries of SciPy's k-d tree, which keep a heap, would be the largest cost of a blind search.
These gather all the points that may be near enough, and then drop the farthest.
"""

import numpy as np

from astro_cp._base.compiled import formula, kernel
from astro_cp._base.geometry import Floats, Indices

_LEAF = 32
#: Distances that so many halvings cannot tell apart are equal.
_HALVINGS = 60
#: A first guess at the limit allows for so many times the Poisson scatter of the count.
_LEEWAY = 1.5


class Tree:
    """Boxes round points, each of which is halved until it has no more than `_LEAF`."""

    def __init__(self, points: Floats) -> None:
        """Take a row for each point."""
        self._points = np.array(points.T, float, order="C")
        leaves = 2 ** int(np.ceil(np.log2(max(len(points) / _LEAF, 1))))
        #: All the points, with neighbours close together, which is the fastest order to ask in.
        self.order: Indices = np.arange(len(points))
        self._boxes = _put_in_boxes(self._points, self.order, leaves)

    def nearest(self, places: Floats, count: int, in_order: int = 0) -> tuple[Floats, Indices]:
        """Return the squared distances and the rows of so many points nearest to each place.

        The first few are the very nearest, ``in_order``.
        """
        assert in_order <= count <= len(self.order)
        return _nearest(self._points, self.order, *self._boxes, places, int(count), int(in_order))

    def neighbours(self, count: int, in_order: int = 0) -> tuple[Floats, Indices]:
        """Return `nearest` for the tree's own points, each of which is its own nearest."""
        distances, rows = self.nearest(self._points.T, count, in_order)
        back = self.order.argsort()
        return distances[back], rows[back]


@formula
def limit_of_least(values: Floats, size: int, count: int) -> float:
    """Return a limit that ``count`` of the first values do not exceed, or more if some are equal.

    It is found by halving, since a processor counts far faster than it sorts. No value is negative.
    """
    low = high = 0.0
    for i in range(size):
        high += values[i]
    # Markov's inequality.
    high *= (1 + 1e-9) / (size - count + 1)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        within = 0
        for i in range(size):
            within += values[i] <= middle
        if within < count:
            low = middle
        else:
            high = middle
        if within == count:
            break
    return high


@kernel
def _put_in_boxes(points: Floats, order: Indices, leaves: int) -> tuple[Indices, Floats, Floats]:
    """Sort points and their rows in place. Return each box's run of them, and its two corners.

    A box is halved across its longest side, and the halves of the n-th are 2n + 1 and 2n + 2.
    """
    axes, size = points.shape
    runs = np.zeros((2 * leaves - 1, 2), np.intp)
    low, high = np.zeros((len(runs), axes)), np.zeros((len(runs), axes))
    values, moves = np.zeros(size), np.zeros(size, np.intp)
    runs[0, 1] = size
    for box in range(len(runs) if size else 0):
        start, count = runs[box, 0], runs[box, 1] - runs[box, 0]
        longest = 0
        for axis in range(axes):
            least = most = points[axis, start]
            for i in range(start, start + count):
                least, most = min(least, points[axis, i]), max(most, points[axis, i])
            low[box, axis], high[box, axis] = least, most
            if most - least > high[box, longest] - low[box, longest]:
                longest = axis
        if box >= leaves - 1:
            continue
        for i in range(count):
            values[i], moves[i] = points[longest, start + i] - low[box, longest], start + i
        _least_first(values, moves, count, count // 2)
        for axis in range(axes):
            for i in range(count):
                values[i] = points[axis, moves[i]]
            for i in range(count):
                points[axis, start + i] = values[i]
        for i in range(count):
            moves[i] = order[moves[i]]
        for i in range(count):
            order[start + i] = moves[i]
        runs[2 * box + 1, 0], runs[2 * box + 2, 1] = start, start + count
        runs[2 * box + 1, 1] = runs[2 * box + 2, 0] = start + count // 2
    return runs, low, high


@kernel
def _nearest(
    points: Floats,
    order: Indices,
    runs: Indices,
    low: Floats,
    high: Floats,
    places: Floats,
    count: int,
    in_order: int,
) -> tuple[Floats, Indices]:
    distances = np.zeros((len(places), count))
    rows = np.zeros((len(places), count), np.intp)
    first_leaf = len(runs) // 2
    found = np.zeros(2 * count + _LEAF)
    found_rows = np.zeros(len(found), np.intp)
    in_leaf = np.zeros(_LEAF)
    # The boxes that are yet to be opened, and their distances. The nearer half goes on top.
    waiting = np.zeros(64, np.intp)
    gaps = np.zeros(64)
    number = 0
    limit = np.inf
    while number < len(places):
        size = 0
        is_a_guess = limit < np.inf
        waiting[0], gaps[0], top = 0, 0.0, 1
        while top:
            top -= 1
            box = waiting[top]
            if gaps[top] > limit:
                continue
            if box < first_leaf:
                left = _gap(places, number, low, high, 2 * box + 1)
                right = _gap(places, number, low, high, 2 * box + 2)
                waiting[top], gaps[top] = 2 * box + 1 + (left <= right), max(left, right)
                waiting[top + 1], gaps[top + 1] = 2 * box + 1 + (left > right), min(left, right)
                top += 2
                continue
            start, length = runs[box, 0], runs[box, 1] - runs[box, 0]
            for i in range(_LEAF):
                in_leaf[i] = 0
            for axis in range(len(points)):
                along, own = points[axis], places[number, axis]
                for i in range(length):
                    in_leaf[i] += (along[np.uint64(start + i)] - own) ** 2
            for i in range(length):
                found[np.uint64(size)], found_rows[np.uint64(size)] = in_leaf[i], start + i
                size += in_leaf[i] <= limit
            if size >= 2 * count or (size >= count and limit == np.inf):
                limit = _least_first(found, found_rows, size, count)
                size = count
        if size < count and is_a_guess:
            limit = np.inf
            continue
        # The next place is likely to be close by, with neighbours at much the same distances.
        limit = _least_first(found, found_rows, size, count) * (1 + _LEEWAY / np.sqrt(count))
        _least_first(found, found_rows, count, in_order)
        for i in range(count):
            rank = i
            if i < in_order:
                rank = 0
                for j in range(in_order):
                    rank += (found[j] < found[i]) | ((found[j] == found[i]) & (j < i))
            distances[number, rank], rows[number, rank] = found[i], order[found_rows[i]]
        number += 1
    return distances, rows


@formula
def _gap(places: Floats, number: int, low: Floats, high: Floats, box: int) -> float:
    """Return the squared distance from a place to a box."""
    total = 0.0
    for axis in range(places.shape[1]):
        own = places[number, axis]
        total += max(max(low[box, axis] - own, own - high[box, axis]), 0.0) ** 2
    return total


@formula
def _least_first(values: Floats, rows: Indices, size: int, count: int) -> float:
    """Move the least ``count`` of the first values to the front, and return a limit on those."""
    if count == 0:
        return 0.0
    limit = bound = limit_of_least(values, size, count)
    while True:
        front = 0
        for i in range(size):
            value, row = values[i], rows[i]
            values[i], rows[i] = values[np.uint64(front)], rows[np.uint64(front)]
            values[np.uint64(front)], rows[np.uint64(front)] = value, row
            front += value <= bound
        if front <= count or bound < limit:
            return limit
        # Several are at the limit, and must give way to all that are below it.
        size, bound = front, limit * (1 - 1e-12) - 1e-300
