"""The entry point for telling whether stars belong to known groups."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np

from astro_cp._base.advice import option
from astro_cp._base.errors import NoErrorsError, warn
from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._base.threads import in_threads
from astro_cp._base.types import PathName
from astro_cp._base.units import KM_S, MAS_YR, switch
from astro_cp._base.wording import counted, rows_where
from astro_cp._classify.galactic import on_galactic_axes
from astro_cp._classify.known_field import VOLUME_PC
from astro_cp._classify.known_group import Pairs
from astro_cp._classify.neighbourhood import Neighbourhood, bundled
from astro_cp._classify.own_groups import OwnGroups, own_groups
from astro_cp._classify.result import NO_GROUP, Classification, Known
from astro_cp._io.star_names import named_or_given
from astro_cp._model.observations import Observations
from astro_cp._results.base import Status
from astro_cp._results.flags import Flag, Flags
from astro_cp._results.group import MovingGroup
from astro_cp._stars.stars import Stars, StarsLike, as_stars

#: For values that come with no errors: about those of Hipparcos and of a usual spectrum.
_USUAL_ERRORS = {"pm": 1 * MAS_YR, "parallax": 0.5 * u.mas, "radial_velocity": 2 * KM_S}
#: A smaller probability is given as 0, and predicts nothing.
_NEGLIGIBLE = 1e-6
#: A star is beyond the volume if its parallax says so by this many errors.
_BEYOND_SIGMA = 2
#: Each may have two dozen cells in each of forty streams.
_ROWS_AT_ONCE = 2048
_BUNDLED_FIELD = "the stars of Gaia DR3 to V = 10.5 that are in none of these groups"
_YOUNG_FIELD = "only the young ones, of under about 200 Myr, among "
#: A radial velocity is off if it is this many errors from what the group predicts.
_OFF_SIGMA = 3
#: Binaries put some off in any long table, so it takes more than this share to raise a flag.
_MOST_OFF = 0.25


def classify_stars(
    stars: StarsLike,
    groups: MovingGroup | Iterable[MovingGroup] | PathName | None = None,
    *,
    young: bool = False,
    pm_error: u.Quantity | None = None,
    parallax_error: u.Quantity | None = None,
    radial_velocity_error: u.Quantity | None = None,
) -> Classification:
    """Give each star's probability of belonging to each of some known groups, or to the field.

    A position and a proper motion are enough. A parallax and a radial velocity are used for the
    stars that have them.

    Parameters
    ----------
    stars : `Stars`, `~astropy.coordinates.SkyCoord`, table, DataFrame or path
        One star, or any number. Text that names no file, such as ``"DS Tuc"``, is a star's name,
        which is looked up in SIMBAD.
    groups : `MovingGroup`, `MovingGroups`, `Survey`, a list of groups, or path, optional
        Your own groups, in memory or saved. The default is the bundled ones within 200 pc.
    young : bool
        Whether the stars are known to be young, as from their lithium or a low gravity. They are
        then set against the young field alone, which gives an old star far too high a probability.
    pm_error, parallax_error, radial_velocity_error : `~astropy.units.Quantity`, optional
        The errors of stars that have none. Without them 1 mas/yr, 0.5 mas and 2 km/s are assumed,
        with a warning.

    Returns
    -------
    Classification

    Warns
    -----
    ResultWarning
        If stars lie beyond the volume in which the groups are known, or if a radial velocity
        speaks against the group that the astrometry gives.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> import astro_cp
    >>> au_mic = SkyCoord(311.291 * u.deg, -31.342 * u.deg,
    ...                   pm_ra_cosdec=281.3 * u.mas / u.yr, pm_dec=-360.1 * u.mas / u.yr)
    >>> print(astro_cp.classify_stars(au_mic, pm_error=0.1 * u.mas / u.yr).table["group"][0])
    BPMG
    """
    young = switch(young, "young")
    own = OwnGroups(bundled(), _BUNDLED_FIELD, {}) if groups is None else own_groups(groups)
    neighbourhood = own.neighbourhood
    errors = {"parallax_error": parallax_error, "radial_velocity_error": radial_velocity_error}
    stars = with_usual_errors(partial(as_stars, named_or_given(stars), **errors), pm_error)
    complete = stars._astrometry.complete()
    if not complete.all():
        warn(
            f"Left out {rows_where(~complete)} with a missing position, proper motion or "
            "proper-motion error. They keep their place, with the status 'missing_data'."
        )
    reach = VOLUME_PC if groups is None else _reach(neighbourhood)
    columns = _evaluated(own, stars, complete, young=young)
    data = stars._astrometry
    is_beyond = data["parallax"] + _BEYOND_SIGMA * data["parallax_error"] < 1000 / reach
    columns["outside_volume"] = is_beyond & (columns["field_probability"] > 0.5)
    columns["field_probability"][columns["outside_volume"]] = np.nan
    columns["radial_velocity_disagrees"] = _radial_velocity_disagrees(stars, columns)
    status = np.where(columns["probability"] > 0.5, Status.member, Status.rejected).astype(np.int8)
    status[stars._repeated()] = Status.repeated
    status[~complete] = Status.missing_data
    field = (_YOUNG_FIELD if young else "") + own.field
    known = Known(groups=tuple(neighbourhood.groups), field=field, reach=reach)
    settings = {"groups": "bundled" if groups is None else "given", "young": young}
    result = Classification._assemble(
        stars, {"status": status} | columns, known, settings, _flags(columns, reach)
    )
    result._warn_of_flags()
    return result


def with_usual_errors(read: Callable[..., Stars], pm_error: Any) -> Stars:
    """Return ``read(pm_error=...)``, with the usual errors for values that still have none."""
    assumed = []
    try:
        stars = read(pm_error=pm_error)
    except NoErrorsError:
        stars = read(pm_error=_USUAL_ERRORS["pm"])
        assumed.append("pm")
    for name in ("parallax", "radial_velocity"):
        if (stars._astrometry.has(name) & ~stars._astrometry.has(f"{name}_error")).any():
            stars = stars._with_errors(**{f"{name}_error": _USUAL_ERRORS[name]})
            assumed.append(name)
    if assumed:
        each = ", ".join(
            f"{_USUAL_ERRORS[name]:g} for {option(name + '_error')}" for name in assumed
        )
        warn(f"Some values have no errors, so pass the true ones. Assumed: {each}")
    return stars


def _evaluated(own: OwnGroups, stars: Stars, wanted: Mask, *, young: bool) -> dict[str, Any]:
    """Return the columns of the probabilities, and of what each star's likeliest cloud predicts."""
    neighbourhood = own.neighbourhood
    data = stars._astrometry
    may_be_member = wanted & (
        bool(own.odds) | neighbourhood.may_hold(data["parallax"], data["parallax_error"])
    )
    rows = np.flatnonzero(may_be_member)
    near = stars._changed(astrometry=data.take(rows), ids=rows, twins=None)
    observations = on_galactic_axes(near)
    log_odds = {index: model.log_odds(near) for index, model in own.odds.items() if len(rows)}

    probabilities = np.zeros((len(neighbourhood.groups) + 1, len(stars)))
    probabilities[:, ~wanted] = np.nan
    probabilities[-1, wanted] = 1
    # From the astrometry alone, and from all. The last of each list of names is that for no group.
    best = np.tile(probabilities[0], (2, 1))
    astrometric_group, cloud = np.full((2, len(stars)), -1)

    def classify(part: slice) -> None:
        known = {index: values[:, part] for index, values in log_odds.items()}
        shares = neighbourhood.shares(observations.take(part), young=young, log_odds=known)
        by_group = shares.summed(neighbourhood.owners).pairs
        by_group.values[by_group.values < _NEGLIGIBLE] = 0
        own_rows = rows[part]
        probabilities[by_group.clouds, own_rows[by_group.stars]] = by_group.values[1]
        probabilities[-1, own_rows] = shares.field[1]
        astrometric_group[own_rows], best[0, own_rows] = _likeliest(by_group, 0, len(own_rows))
        group, best[1, own_rows] = _likeliest(by_group, 1, len(own_rows))
        is_its_own = neighbourhood.owners[shares.pairs.clouds] == group[shares.pairs.stars]
        cloud[own_rows] = _likeliest(shares.pairs.take(is_its_own), 1, len(own_rows))[0]

    starts = range(0, len(rows), _ROWS_AT_ONCE)
    list(in_threads(classify, [slice(start, start + _ROWS_AT_ONCE) for start in starts]))
    predicted = np.full((4, len(stars)), np.nan)
    predicted[:, rows] = _predicted(neighbourhood, observations, cloud[rows])
    names = np.array([*(group.name for group in neighbourhood.groups), NO_GROUP])
    parts = [
        part.name if group.parts else NO_GROUP
        for group in neighbourhood.groups
        for part in group.clouds
    ]
    return {
        "group": names[np.append(neighbourhood.owners, -1)[cloud]],
        "part": np.array([*parts, NO_GROUP])[cloud],
        "probability": best[1],
        "field_probability": probabilities[-1],
        "astrometric_group": names[astrometric_group],
        "astrometric_probability": best[0],
        **dict(zip(Classification._PREDICTED, predicted, strict=True)),
        "probabilities": probabilities[:-1],
    }


def _likeliest(pairs: Pairs, row: int, stars: int) -> tuple[Indices, Floats]:
    """Return each star's likeliest cloud by one row of values, or else −1, and that value."""
    values = pairs.values[row]
    highest = np.zeros(stars)
    np.maximum.at(highest, pairs.stars, values)
    is_best = (values == highest[pairs.stars]) & (values > 0)
    clouds = np.full(stars, -1)
    clouds[pairs.stars[is_best]] = pairs.clouds[is_best]
    return clouds, highest


def _predicted(neighbourhood: Neighbourhood, stars: Observations, clouds: Indices) -> Floats:
    """Return the parallax and the radial velocity, with errors, if each star is in its cloud."""
    predicted = np.full((4, len(stars)), np.nan)
    placed = np.flatnonzero(clouds >= 0)
    for index in np.unique(clouds[placed]):
        rows = placed[clouds[placed] == index]
        predicted[:, rows] = neighbourhood.clouds[index].predicted(stars.take(rows))
    return predicted


def _radial_velocity_disagrees(stars: Stars, columns: dict[str, Any]) -> Mask:
    """Return which stars are members by their astrometry, with a radial velocity against that."""
    data = stars._astrometry
    gap = data["radial_velocity"] - columns["astrometric_radial_velocity"]
    error = np.hypot(data["radial_velocity_error"], columns["astrometric_radial_velocity_error"])
    is_kept = (columns["group"] == columns["astrometric_group"]) & (columns["probability"] > 0.5)
    is_off = ~is_kept | (np.abs(gap) > _OFF_SIGMA * error)
    return (columns["astrometric_probability"] > 0.5) & is_off


def _reach(neighbourhood: Neighbourhood) -> float:
    """Return the distance in pc to which the field is described: beyond the farthest group."""
    return max(VOLUME_PC, *(group.farthest for group in neighbourhood.groups))


def _flags(columns: dict[str, Any], reach: float) -> Flags:
    flags = {}
    if count := int(columns["outside_volume"].sum()):
        flags[Flag.outside_volume] = (
            f"{counted(count, 'star')} {'lies' if count == 1 else 'lie'} beyond "
            f"the {reach:,.0f} pc within which the groups are known. Such a star may belong to a "
            "group that is not listed, so it gets no field_probability."
        )
    count = int(columns["radial_velocity_disagrees"].sum())
    if count > _MOST_OFF * np.sum(columns["astrometric_probability"] > 0.5):
        said = f"{counted(count, 'star')} in a group (see astrometric_group)"
        if len(columns["group"]) == 1:
            group, probability = (columns[f"astrometric_{n}"][0] for n in ("group", "probability"))
            said = f"the star in {group}, at {probability:.2f}"
        flags[Flag.radial_velocities_disagree] = (
            f"The astrometry alone puts {said}, but the radial velocity disagrees. A binary's can "
            "be many km/s off, so measure it again before you rule the group out."
        )
    return flags
