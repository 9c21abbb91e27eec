"""The user's own groups, as a neighbourhood."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table
from scipy.spatial import KDTree
from scipy.special import logit

from astro_cp._base.advice import function, option
from astro_cp._base.errors import InputError, warn
from astro_cp._base.wording import listed
from astro_cp._classify.fitted_odds import FittedOdds
from astro_cp._classify.galactic import on_galactic_axes
from astro_cp._classify.known_field import KnownField
from astro_cp._classify.known_group import KnownGroup
from astro_cp._classify.neighbourhood import Neighbourhood, bundled
from astro_cp._io.files import read_table
from astro_cp._results.group import MovingGroup

#: Stars of any brightness for each pc³ near the Sun (Reylé et al. 2021, A&A 650, A201).
_ALL_STARS = 0.1
#: A fit's odds are compared on so many of its stars, if it has at least the first number.
_LEAST_COMPARED, _MOST_COMPARED = 3, 1000
#: Less likely stars are not stored by every kind of result, and likelier ones have no usable odds.
_COMPARED = (0.5, 1 - 1e-12)
#: Two groups are one if they are within this many of their joint widths, in space and velocity.
_SAME = 0.3


class OwnGroups(NamedTuple):
    """The user's groups with the bundled field."""

    neighbourhood: Neighbourhood
    #: A sentence on how they were weighed.
    field: str
    #: The models of those that were fitted alone among field stars, by their place in the list.
    odds: dict[int, FittedOdds]


def own_groups(groups: Any) -> OwnGroups:
    """Return what ``groups=`` stands for, or refuse it."""
    fits = _named_fits(groups)
    if not fits:
        raise InputError(
            f"{option('groups')} holds no group. Leave it out to use the bundled ones."
        )
    if unplaced := [index for index, fit in enumerate(fits) if not fit._estimates.has_scale]:
        raise InputError(
            f"{option('groups')} needs each group's distance and velocity, and those at index "
            f"{listed(unplaced)} have none. Leave them out, or fit them with parallaxes or with "
            f"{option('distance')}."
        )
    names = [fit._estimates.name or "" for fit in fits]
    known = [KnownGroup.of(fit, name) for fit, name in zip(fits, names, strict=True)]
    kept = _without_repeats(known)
    uses = Counter(names[index] for index in kept)
    field = bundled().field
    weighed: list[KnownGroup] = []
    odds, ways = {}, set()
    for index in kept:
        group = known[index]
        count = _count_by_its_odds(fits[index], group, field)
        if count is None:
            distance = np.linalg.norm(group.centre[None], axis=1)
            bright = np.exp(field.log_density(distance, group.centre[2] / distance))[0]
            count = group.count * bright / _ALL_STARS
            ways.add(f"at {_ALL_STARS} stars per cubic pc for a list that was fitted with no field")
        else:
            ways.add("as dense as each group's own fit found its field to be")
        if model := FittedOdds.of(fits[index]):
            odds[len(weighed)] = model
        name = group.name if group.name and uses[group.name] == 1 else f"group_{index}"
        weighed.append(replace(group, name=name, count=count))
    sentence = f"the motions of Gaia's bright stars, {', and '.join(sorted(ways))}"
    if odds:
        sentence = (
            f"a fit's own, within the table that it was fitted to. Elsewhere it has {sentence}"
        )
    return OwnGroups(replace(bundled(), groups=weighed), sentence, odds)


def _named_fits(groups: Any) -> list[MovingGroup]:
    """Return the groups in a result, a path or a list of those, with the names that they have."""
    from astro_cp._read_result import read_result
    from astro_cp._survey.folder import NAMES
    from astro_cp._survey.result import Survey

    if isinstance(groups, str | os.PathLike):
        groups = read_result(groups)
    if isinstance(groups, MovingGroup):
        return [groups]
    if isinstance(groups, Survey) and (file := groups._folder / NAMES).exists():
        names = np.ma.filled(read_table(file)["name"], "").tolist()
        if len(names) != len(groups):
            raise InputError(f"'{file}' does not list this survey's groups: identify them again.")
        return [fit._named(iter([name])) for fit, name in zip(groups, names, strict=True)]
    if isinstance(groups, Iterable) and not isinstance(groups, Table | Mapping | np.ndarray):
        return [fit for item in groups for fit in _named_fits(item)]
    raise InputError(
        f"{option('groups')} needs what {function('fit_moving_group')}, "
        f"{function('find_moving_groups')} or {function('survey_moving_groups')} returned, or "
        f"the path of such a result, not a {type(groups).__name__}."
    )


def _without_repeats(groups: list[KnownGroup]) -> list[int]:
    """Return the places of the groups that are not an earlier one again, and warn of the rest."""
    centres = np.array([group.centre for group in groups])
    widths = [np.sqrt(np.trace(group.shape)) for group in groups]
    repeats = [
        index
        for index, near in enumerate(KDTree(centres).query_ball_point(centres, widths))
        if any(other < index and groups[index].mismatch(groups[other]) < _SAME for other in near)
    ]
    if repeats:
        warn(
            f"{option('groups')} has the same group more than once, which would share out its "
            f"probability. Left out those at index {listed(repeats)}."
        )
    return sorted(set(range(len(groups))) - set(repeats))


def _count_by_its_odds(fit: MovingGroup, group: KnownGroup, field: KnownField) -> float | None:
    """Return the count with which a group's members have, in the median, the odds of their fit.

    The bundled field counts only bright stars, and the user's catalogue may be of any depth. But
    every result keeps its members' probabilities, and those say how dense its own field was.
    """
    probability = fit._columns["probability"]
    rows = np.flatnonzero((_COMPARED[0] < probability) & (probability < _COMPARED[1]))
    if len(rows) < _LEAST_COMPARED:
        return None
    rows = rows[:: 1 + len(rows) // _MOST_COMPARED]
    use_radial_velocity = fit._settings.get("use_radial_velocity", True)
    stars = on_galactic_axes(fit.stars[rows], use_radial_velocity=use_radial_velocity)
    log_odds = np.log(group.rates(stars) / field.rates(stars))[1]
    return group.count * float(np.exp(np.median(logit(probability[rows]) - log_odds)))
