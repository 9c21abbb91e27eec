"""Match groups to known clusters by position, parallax and proper motion."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.coordinates import ICRS
from astropy.stats import mad_std
from astropy.table import QTable, Table

from astro_cp._base.errors import InputError, VizierError, warn
from astro_cp._base.frames import rotation_between
from astro_cp._base.geometry import Floats, separation, tangent_axes
from astro_cp._base.types import PathName
from astro_cp._base.units import MAS_YR
from astro_cp._catalogs.known_clusters import HUNT_REFFERT, Catalogue, Extents, known_clusters
from astro_cp._catalogs.nearby import nearby_mismatches
from astro_cp._classify.neighbourhood import bundled
from astro_cp._results.base import described_table
from astro_cp._results.flags import Flag
from astro_cp._results.group import MovingGroup
from astro_cp._stars.stars import Stars

if TYPE_CHECKING:
    from pandas import DataFrame
#: Two clouds this many widths apart, in all five dimensions together, still share members.
WORST_MATCH = 2.0
#: Two entries of a catalogue that are closer than this are one cluster under two names.
_CLOSE_MATCH = 1.0
#: The year of each series of names that began with Gaia's data. All other names are older.
_FIRST_USED = {
    "GAIA": 2017,
    **dict.fromkeys(("GULLIVER", "UBC"), 2018),
    **dict.fromkeys(("COIN", "FOF", "LP", "THEIA", "UFMG", "UPK"), 2019),
    **dict.fromkeys(("CASADO", "HXHWL", "PHOC"), 2021),
    **dict.fromkeys(("CWNU", "LISC", "OC"), 2022),
    **dict.fromkeys(("CWWDL", "CWWL", "HSC", "OCSN"), 2023),
}
#: The radius that holds half of a round Gaussian, over its width.
_HALF_RADIUS = np.sqrt(2 * np.log(2))
#: Gaia's releases and zero points differ by about this, in mas and in mas/yr.
_BETWEEN_CATALOGUES = 0.04
_COLUMNS = {
    "group": (None, "Index of the group, from 0"),
    "name": (None, "The known cluster that matches best, or empty"),
    "mismatch": (None, "Its distance from the group in their joint widths: 0 is perfect"),
    "separation": (u.deg, "Between the two centres"),
    "parallax_difference": (u.mas, "The group's less the cluster's, corrected alike"),
    "proper_motion_difference": (MAS_YR, "The size of the difference"),
    "runner_up": (None, "The next cluster that also matches, or empty"),
    "runner_up_mismatch": (None, "Its mismatch"),
    "type": (None, "The catalogue's Type of the cluster that gives the name, or empty"),
    "part_of": (None, "The known cluster, if the name is that of a numbered part of it, or empty"),
}


def identify_groups(
    groups: MovingGroup | Iterable[MovingGroup],
    catalog: "Table | DataFrame | Stars | PathName | None" = HUNT_REFFERT,
) -> QTable:
    """Name groups after the known clusters that have their position, parallax and proper motion.

    The differences are measured in the spreads of the members of both, so a small cluster behind a
    wide association does not lend it its name. The bundled nearby groups of `classify_stars` are
    matched too, in space and velocity, and need no network.

    Parameters
    ----------
    groups : `MovingGroup`, or several
        As from `fit_moving_group` or `find_moving_groups`.
    catalog : table, DataFrame, `Stars` or path
        One row for each cluster, with ``Name`` or ``Cluster``, and astrometry under any names that
        `Stars` knows. The spreads ``r50``, ``s_Plx``, ``s_pmRA`` and ``s_pmDE`` are used if there.
        A ``Type`` is reported, and a row whose ``Type`` is ``r``, for rejected, names nothing.
        The default, ``"hunt_reffert2024"``, is fetched from VizieR once and cached. If that
        fails, it is an error only if no group gets a bundled name. `None` uses those names alone.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each group. ``name`` and ``runner_up`` are empty where nothing matches.
        ``mismatch`` is below 1 for a close match, and at most 2. If several groups of a search
        match one cluster, they are named as its parts, such as ``UCL_part_2``, and ``part_of`` has
        the cluster's own name.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astro_cp
    >>> field = astro_cp.datasets.load_hyades_field()
    >>> group = astro_cp.fit_moving_group(field, distance=46 * u.pc)
    >>> known = {"Name": ["Hyades", "Pleiades"], "ra": [67.0, 56.6], "dec": [16.5, 24.1],
    ...          "parallax": [21.1, 7.4], "pmra": [101.0, 20.0], "pmdec": [-28.5, -45.5]}
    >>> print(astro_cp.identify_groups(group, known)["name"][0])
    Hyades
    """
    groups = list(groups) if isinstance(groups, Iterable) else [groups]
    if strangers := [type(g).__name__ for g in groups if not isinstance(g, MovingGroup)]:
        raise InputError(
            f"identify_groups needs the results of fit_moving_group or find_moving_groups, not a "
            f"{strangers[0]}. Open a saved one with read_result."
        )
    catalogue, failure = reachable_catalogue(catalog)
    matches = identified(groups, catalogue)
    if failure and not any(matches["name"]):
        raise failure
    if failure:
        warn(f"{failure} Only the bundled nearby groups were matched.")
    return matches


def reachable_catalogue(catalog: Any) -> tuple[Catalogue | None, VizierError | None]:
    """Return the catalogue if one is wanted, or else why VizieR did not deliver it."""
    try:
        return None if catalog is None else known_clusters(catalog), None
    except VizierError as failure:
        return None, failure


class _Match(NamedTuple):
    name: str = ""
    mismatch: float = np.nan
    #: The separation, and the differences in parallax and proper motion.
    gaps: Any = (np.nan,) * 3
    type: str = ""


def identified(groups: Iterable[MovingGroup], catalogue: Catalogue | None) -> Any:
    """Implement `identify_groups`, for a catalogue that has been read."""
    rows = []
    is_of_a_search = []
    for group in groups:
        best, runner_up, *_ = *_matches(group, catalogue), _Match(), _Match()
        rows.append((*best[:2], *best.gaps, *runner_up[:2], best.type))
        is_of_a_search.append(group._estimates.complex is not None)
    rows = _with_parts_numbered(rows, is_of_a_search)
    values = zip(*rows, strict=True) if rows else [()] * (len(_COLUMNS) - 1)
    columns = [np.arange(len(rows)), *map(np.array, values)]
    return described_table(dict(zip(_COLUMNS, columns, strict=True)), _COLUMNS)


def _with_parts_numbered(rows: list[Any], is_of_a_search: list[bool]) -> list[Any]:
    """Add ``part_of`` to rows that begin with a name, and number the groups that share one.

    A single fit keeps its name, since it is a whole: several may be fits of one cluster.
    """
    holders = Counter(name for name, *_ in rows)
    numbered: Counter[str] = Counter()
    renamed = []
    for (name, *rest), may_be_a_part in zip(rows, is_of_a_search, strict=True):
        if name and may_be_a_part and holders[name] > 1:
            numbered[name] += 1
            renamed.append((f"{name}_part_{numbered[name]}", *rest, name))
        else:
            renamed.append((name, *rest, ""))
    return renamed


def _matches(group: MovingGroup, catalogue: Catalogue | None) -> list[_Match]:
    """Return the names that match, in order. A bundled one goes before any from Gaia's time."""
    if not group.found:
        return []
    mismatch = nearby_mismatches(group)
    nearby = [
        _Match(bundled().groups[k].name, mismatch[k])
        for k in np.argsort(mismatch)
        if mismatch[k] <= WORST_MATCH
    ]
    listed = [] if catalogue is None else catalogue_matches(group, catalogue)
    if listed and not _first_used(listed[0].name):
        return listed + nearby
    return nearby[:1] + listed + nearby[1:]


def catalogue_matches(group: MovingGroup, catalogue: Catalogue) -> list[_Match]:
    """Return the catalogue's clusters that match a group, in order."""
    own = _extents(group, catalogue.is_corrected)
    mismatch, gaps = mismatches(group, catalogue)
    return [
        _Match(catalogue.names[k], mismatch[k], gaps[:, k], catalogue.types[k])
        for k in _ranked(mismatch, catalogue, own)
    ]


def mismatches(group: MovingGroup, catalogue: Catalogue) -> tuple[Floats, Floats]:
    """Return the mismatch with each cluster, and the differences in degrees, mas and mas/yr."""
    own = _extents(group, catalogue.is_corrected)
    return _compared(own, catalogue.extents, Flag.cut_by_field in group.flags)


def _ranked(mismatch: Floats, catalogue: Catalogue, own: Extents) -> list[int]:
    """Return the clusters that match, the best first, but under the oldest of its names."""
    matching = [int(k) for k in np.argsort(mismatch) if mismatch[k] <= WORST_MATCH]
    if not matching:
        return []
    from_best = _compared(catalogue.extents.row(matching[0], own), catalogue.extents)[0]
    same = [matching[0], *(k for k in matching[1:] if from_best[k] < _CLOSE_MATCH)]
    oldest = min(same, key=lambda k: _first_used(catalogue.names[k]))
    return [oldest, *(k for k in matching if k != oldest)]


def _first_used(name: str) -> int:
    series = re.split("[^A-Z]", name.upper())[0]
    return _FIRST_USED.get(series, 0)


def _extents(group: MovingGroup, is_corrected: bool) -> Extents:
    """Return the spreads of the members as measured, which is how catalogues give them.

    For a catalogue that is not corrected, the parallax gets back any zero point that it has lost.
    """
    members = group.stars._astrometry.take(group.members)
    estimates = group._estimates
    motion_spread = mad_std(members.motion_vectors() @ tangent_axes(estimates.center).T, axis=0)
    parallaxes = members["parallax"][members.has("parallax")]
    to_icrs = rotation_between(group.stars._frame, ICRS())
    parallax = group.parallax.value
    spread = mad_std(parallaxes) if len(parallaxes) else np.nan
    if group.stars._zero_point is not None and np.isfinite(parallax) and not is_corrected:
        # The zero point changes with magnitude, so it is weighted as the parallaxes are.
        depth = parallax * group.half_member_radius.to_value(u.rad)
        weights = np.nan_to_num(1 / (members["parallax_error"] ** 2 + depth**2))
        removed = np.nan_to_num(group.stars._zero_point[group.members])
        parallax += weights @ removed / weights.sum() if weights.any() else 0
    return Extents(
        to_icrs @ estimates.center,
        to_icrs @ estimates.motion,
        parallax,
        group.half_member_radius.to_value(u.rad),
        np.sqrt(np.mean(motion_spread**2)),
        spread,
    )


def _compared(own: Extents, known: Extents, is_cut: bool = False) -> tuple[Floats, Floats]:
    """Return the `mismatches`. A group that ``is_cut`` by its field may be larger than it seems."""

    def joint(name: str) -> Floats:
        """A cluster whose spread is not listed is taken to have the group's."""
        ours = getattr(own, name)
        theirs = getattr(known, name)
        return np.hypot(ours, np.where(np.isnan(theirs), ours, theirs))

    apart = separation(own.center, known.center)
    by_parallax = own.parallax - known.parallax
    by_motion = np.linalg.norm(own.motion - known.motion, axis=1)
    # Bhattacharyya's distance between two Gaussians on the sky has this term for unlike sizes.
    larger = np.nan_to_num(np.log(own.radius / known.radius))
    unlike = 4 * np.log(np.cosh(np.maximum(larger, 0) if is_cut else larger))
    square = (apart / joint("radius") * _HALF_RADIUS) ** 2 + unlike
    square += by_motion**2 / (joint("motion_spread") ** 2 + _BETWEEN_CATALOGUES**2)
    square += np.nan_to_num(
        by_parallax**2 / (joint("parallax_spread") ** 2 + _BETWEEN_CATALOGUES**2)
    )
    return np.sqrt(square), np.array([np.degrees(apart), by_parallax, by_motion])
