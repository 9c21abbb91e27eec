"""The full fit of a census's groups: side by side where they touch, and divided into any parts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from astro_cp._base.geometry import Indices
from astro_cp._base.memory import keep_freed_memory
from astro_cp._inference.checks import unsplit_flag
from astro_cp._inference.contrast import radius_in_pc
from astro_cp._inference.first_guess import Given
from astro_cp._inference.kinematics import solve
from astro_cp._inference.measurement import measured
from astro_cp._inference.significance import gain_of_part, with_significance
from astro_cp._model.field_streams import Streams
from astro_cp._model.mixture import Mixture
from astro_cp._model.observations import Observations
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._search.acceptance import COMPACT_PC, impostor
from astro_cp._search.census import Census, Entry
from astro_cp._search.complexes import Outline, chains
from astro_cp._search.splitting import side_by_side, with_finer_parts

#: One group stands for a whole complex if it keeps this share of the stars.
_WHOLE = 0.75
#: A fit gives each part truer borders, within which it may show parts of its own.
_DIVISIONS = 2
#: Two groups contest their stars if one would claim this share of the other's members.
_CONTESTED = 0.1


class Neighbours(NamedTuple):
    """All that is needed to finish some groups, so that it can be sent to a worker."""

    stars: Observations
    #: The catalogue's row of each of those stars.
    rows: Indices
    streams: Streams | None
    #: The members of each group, among those stars.
    parts: list[Indices]
    #: The gain of each in its trial.
    gains: list[float]


class Finished(NamedTuple):
    """A group of the catalogue."""

    record: FittedGroup
    outline: Outline


def in_sets(
    census: Census, stars: Observations, streams: Streams | None, *, split: bool
) -> Iterator[Neighbours]:
    """Yield each set of groups that are to be fitted together, with the free stars round them.

    They are those that contest one another's stars or, if complexes are not to be ``split``, all
    that touch.
    """
    found = census.entries
    outlines = [entry.candidate.outline for entry in found]
    is_diffuse = [_is_diffuse(entry) for entry in found]

    def are_linked(i: int, j: int) -> bool:
        if is_diffuse[i] or is_diffuse[j]:
            return False
        return _contest(found[i], found[j]) if split else outlines[i].touches(outlines[j])

    sets = chains(outlines, are_linked)
    for number in np.unique(sets):
        entries = [found[k] for k in np.flatnonzero(sets == number)]
        members = np.concatenate([entry.members for entry in entries])
        region = entries[0].region
        if len(entries) > 1:
            region = census.regions.holding(members, max(entry.region.size for entry in entries))
        rows = np.union1d(census.open_rows(region, members), members)
        parts = [rows.searchsorted(entry.members) for entry in entries]
        gains = [entry.candidate.gain for entry in entries]
        yield Neighbours(stars.take(rows), rows, streams, parts, gains)


def finished(task: Neighbours, settings: Mapping[str, Any]) -> list[Finished]:
    """Return the groups that hold up in the full fit."""
    keep_freed_memory()
    kinematics = settings["kinematics"]
    field = Mixture.field_alone(task.stars, task.streams)
    fit = None
    if not settings["split"] and len(task.parts) > 1:
        fit = _as_one(field, np.concatenate(task.parts), kinematics)
    fit = fit or side_by_side(field, task.parts, Given(), kinematics)
    if fit is None:
        return []
    unsplit: list[int] = []
    for _ in range(_DIVISIONS if settings["split"] else 0):
        count = len(fit.groups)
        fit, unsplit = with_finer_parts(fit, Given(), kinematics, settings["false_alarm"])
        if len(fit.groups) == count:
            break
    # The full model is freer than the trial, and may have found what the trial was a piece of.
    kept = [k for k in range(len(fit.groups)) if not impostor(fit, k)]
    if not kept:
        return []
    fit, solutions = solve(fit, kinematics)
    is_as_tried = len(task.parts) == len(fit.groups) == 1
    groups = []
    for k in kept:
        gain = task.gains[0] if is_as_tried else gain_of_part(field, fit, k, Given())
        record = measured(fit, k, solutions[k], gain)
        flags = record.flags | (unsplit_flag() if k in unsplit else {})
        in_catalogue = replace(record, rows=task.rows[record.rows], flags=flags)
        groups.append(Finished(in_catalogue, Outline.of(fit, k)))
    return groups


def in_complexes(
    groups: Sequence[FittedGroup], outlines: Sequence[Outline], catalogue_size: int
) -> list[FittedGroup]:
    """Return all the groups of a catalogue, each with its significance and its complex."""
    return [
        with_significance(group, catalogue_size).with_estimates(complex=number)
        for group, number in zip(groups, chains(outlines).tolist(), strict=True)
    ]


def _contest(first: Entry, second: Entry) -> bool:
    """Return whether one would claim stars of the other, whatever their mean velocities.

    The bad solutions in a globular cluster's crowded core share a bias, and so seem a group with
    its own motion and distance. Only a fit beside the cluster shows them to be its outliers.
    """
    pairs = permutations([first.candidate, second.candidate])
    return any(a.claims_from(b) > _CONTESTED for a, b in pairs)


def _is_diffuse(entry: Entry) -> bool:
    """Return whether a group is sparse and wide, so that it reaches to many and takes from none."""
    is_wide = radius_in_pc(entry.candidate.fit, 0) > COMPACT_PC
    return is_wide and entry.region.is_sparse(entry.members)


def _as_one(field: Mixture, members: Indices, kinematics: str) -> Mixture | None:
    """Fit one group to the members of a complex, unless it would leave many of them out."""
    fit = side_by_side(field, [members], Given(), kinematics)
    return fit if fit and fit.members(0)[members].mean() > _WHOLE else None
