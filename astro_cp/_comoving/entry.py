"""The entry point for the stars that move with one star."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np

from astro_cp._base.advice import option
from astro_cp._base.errors import InputError, InputWarning, ResultWarning
from astro_cp._base.geometry import Floats, Indices
from astro_cp._base.units import KM_S, number_between, scalar_in
from astro_cp._catalogs.cluster_field import stars_round
from astro_cp._classify.entry import classify_stars, with_usual_errors
from astro_cp._classify.galactic import on_galactic_axes
from astro_cp._classify.known_field import VOLUME_PC
from astro_cp._classify.neighbourhood import bundled
from astro_cp._classify.result import described
from astro_cp._comoving.companions import States, are_within, expected_by_chance, weights_for
from astro_cp._comoving.evidence import evidence_for_group
from astro_cp._comoving.result import ComovingEstimates, ComovingStars
from astro_cp._io.star_names import named_or_given
from astro_cp._model.observations import Observations
from astro_cp._results.base import Status, status_outside
from astro_cp._results.extra_columns import galactic_columns
from astro_cp._results.flags import Flag, Flags
from astro_cp._results.group import MovingGroup
from astro_cp._results.sparse_columns import COLUMNS, SparseColumns
from astro_cp._search.single import fit_moving_group
from astro_cp._stars.stars import MIN_STARS, Stars, StarsLike, as_stars

#: A row is the star itself within so many arcseconds, and so many years of its motion.
_SAME_ARCSEC, _SAME_YEARS = 1.0, 30.0
#: Fewer neighbours than this could show no group but a rich one.
_FEW_NEIGHBOURS = 30


def find_comoving_stars(
    star: StarsLike,
    stars: "StarsLike | None" = None,
    *,
    radius: u.Quantity = 25 * u.pc,
    tolerance: u.Quantity = 2 * KM_S,
    false_alarm: float = 0.01,
    pm_error: u.Quantity | None = None,
    parallax_error: u.Quantity | None = None,
    radial_velocity_error: u.Quantity | None = None,
) -> ComovingStars:
    """Find the stars round one star that share its motion, and test whether they make a group.

    This is for a star that `classify_stars` puts in no known group. Its companions may give it an
    age all the same: pass the result's ``group`` to `isochrone_age`.

    Parameters
    ----------
    star : str, `Stars`, `~astropy.coordinates.SkyCoord`, table or path
        One star, with a proper motion and a parallax of ten times its error, and if possible a
        radial velocity. Text that names no file is a name, which is looked up in SIMBAD.
    stars : `Stars`, `~astropy.coordinates.SkyCoord`, table, DataFrame or path, optional
        A catalogue that holds its surroundings, with no cut on motion. Stars count if they have
        such parallaxes. The default is Gaia DR3 to G = 19, from VizieR.
    radius : `~astropy.units.Quantity`
        How far from the star to look.
    tolerance : `~astropy.units.Quantity`
        By how much a companion's velocity may differ from the star's, beside twice their errors.
        The test for a group does not depend on it.
    false_alarm : float
        The most that the chance may be of a group where there are only field stars.
    pm_error, parallax_error, radial_velocity_error : `~astropy.units.Quantity`, optional
        As for `classify_stars`. They apply to the star and to the catalogue.

    Returns
    -------
    ComovingStars

    Raises
    ------
    VizierError
        If SIMBAD or VizieR is needed, and does not deliver.

    Examples
    --------
    >>> import astro_cp
    >>> field = astro_cp.datasets.load_hyades_field()
    >>> gamma_tauri = field[field["HIP"] == 20205]
    >>> astro_cp.find_comoving_stars(gamma_tauri, field).probability > 0.9
    True
    """
    settings = {
        "radius": scalar_in(u.pc, radius, "radius"),
        "tolerance": scalar_in(KM_S, tolerance, "tolerance"),
        "false_alarm": number_between(0, 1, false_alarm, "false_alarm"),
    }
    errors = {"parallax_error": parallax_error, "radial_velocity_error": radial_velocity_error}
    with for_either_table():
        star = with_usual_errors(partial(as_stars, named_or_given(star), **errors), pm_error)
        own = _one_placed_star(star)
        if stars is None:
            stars = stars_round(star.coord[0], 1000 / own.parallax[0], settings["radius"])
        stars = with_usual_errors(partial(as_stars, stars, **errors), pm_error)
    result = _comoving(star, own, stars, settings)
    result._warn_of_flags()
    return result


@contextmanager
def for_either_table() -> Iterator[None]:
    """Do not warn that an error was not used: only the star or only the catalogue may need it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* was not used: it stands in", InputWarning)
        yield


def _comoving(
    star: Stars, own: Observations, stars: Stars, settings: dict[str, Any]
) -> ComovingStars:
    state = States.of(own)
    usable = stars._astrometry.complete() & ~stars._repeated()
    rows, others = _within(stars, np.flatnonzero(usable), state.places[0], settings["radius"])
    states = States.of(others)
    is_star = _is_the_star(own, others)
    gaps = states.velocities - state.velocities
    weights = weights_for(state, states, settings["tolerance"])
    field = bundled().field
    evidence = evidence_for_group(own, others, field)
    chance = np.exp(-max(evidence.log_odds, 0))
    is_group = bool(chance < settings["false_alarm"]) and evidence.systems >= MIN_STARS
    probabilities = np.where(is_star, evidence.own_probability, evidence.probabilities) * is_group

    east, north, outwards = np.einsum("ijn,nj->in", others.axes, gaps)
    # Without the star's own radial velocity, its neighbours' say little of the difference.
    is_compared = states.has_radial_velocity & state.has_radial_velocity
    values = {
        "is_star": (is_star, False),
        "separation": (np.linalg.norm(states.places - state.places, axis=1), np.nan),
        "velocity_offset": (np.hypot(east, north), np.nan),
        "radial_velocity_offset": (np.where(is_compared, outwards, np.nan), np.nan),
        "probability": (probabilities, np.nan),
    }
    columns = {name: np.full(len(stars), missing) for name, (_, missing) in values.items()}
    for name, (known, _) in values.items():
        columns[name][rows] = known
    outside = status_outside(usable, stars)
    columns["status"] = outside.copy()
    columns["status"][rows[are_within(gaps, weights) | is_star]] = Status.member

    (galactic,) = galactic_columns(star)
    (name,) = star._ids.tolist()
    estimates = ComovingEstimates(
        name=name if isinstance(name, str) and name else f"star {name}" if name else "the star",
        place=state.places[0],
        velocity=np.array([galactic[axis].value for axis in "UVW"]),
        expected=expected_by_chance(state, weights[~is_star], field),
        log_odds=evidence.log_odds,
        probability=evidence.own_probability * is_group,
        known_group=_known_group(star),
    )
    flags = _flags(state, int(np.sum(~is_star)), settings["radius"])
    result = ComovingStars._assemble(stars, columns, estimates, settings, flags)
    if is_group:
        result._parts = (_group(stars, rows[probabilities > 0.5], outside),)
    return result


def _one_placed_star(star: Stars) -> Observations:
    if len(star) != 1:
        raise InputError(
            f"Companions are sought for one star, and this is a table of {len(star):,}. Give the "
            "star first, and then the catalogue to search."
        )
    if star._astrometry.complete()[0]:
        own = on_galactic_axes(star)
        if own.has_precise_parallax[0]:
            return own
    raise InputError(
        "The star needs a position, a proper motion and a parallax of ten times its error, or "
        "its surroundings are not known. Add them or, if it has no error, pass "
        f"{option('parallax_error')}."
    )


def _within(
    stars: Stars, rows: Indices, place: Floats, radius: float
) -> tuple[Indices, Observations]:
    """Return those of the rows that are placed within the radius, and their measurements."""
    parallax = stars._astrometry["parallax"][rows]
    distances = 1000 / np.where(parallax > 0, parallax, np.nan)
    rows = rows[np.abs(distances - np.linalg.norm(place)) < radius]
    shell = on_galactic_axes(stars[rows])
    apart = np.linalg.norm(1000 / shell.parallax * shell.outwards - place[:, None], axis=0)
    kept = np.flatnonzero((apart < radius) & shell.has_precise_parallax)
    if not len(kept):
        raise InputError(
            f"The catalogue has no star within {radius:g} pc of this one with a parallax of ten "
            f"times its error. Check that it covers the place, or raise {option('radius')}."
        )
    return rows[kept], shell.take(kept)


def _is_the_star(star: Observations, others: Observations) -> np.ndarray:
    """Mark the nearest row on the sky, if it can be the star at another epoch."""
    arcsec = 3600 * np.degrees(np.linalg.norm(others.outwards - star.outwards, axis=0))
    limit = _SAME_ARCSEC + _SAME_YEARS * np.linalg.norm(star.motion) / 1000
    return (np.arange(len(others)) == arcsec.argmin()) & (arcsec < limit)


def _group(stars: Stars, rows: Indices, outside: np.ndarray) -> MovingGroup:
    """Return the fit to some members, with a row for each of the stars. It keeps its own flags."""
    with warnings.catch_warnings(action="ignore", category=ResultWarning):
        fit = fit_moving_group(stars[rows], field=False, split=False)
    columns = SparseColumns(outside, rows, {name: fit._columns[name] for name in COLUMNS})
    return MovingGroup._assemble(stars, columns, fit._estimates, fit._settings, fit._flags)


def _known_group(star: Stars) -> str:
    with warnings.catch_warnings(action="ignore", category=ResultWarning):
        known = classify_stars(star)
    if not known.members[0]:
        return ""
    (group,) = (g for g in known._estimates.groups if g.name == known._columns["group"][0])
    return f"{group.name} at {known._columns['probability'][0]:.3f}{described(group)}"


def _flags(star: States, neighbours: int, radius: float) -> Flags:
    flags = {}
    if np.linalg.norm(star.places) > VOLUME_PC:
        flags[Flag.outside_volume] = (
            f"The star lies beyond the {VOLUME_PC:.0f} pc within which the field's motions are "
            "known, so the number by chance and the chance of a false group are rough."
        )
    if neighbours < _FEW_NEIGHBOURS:
        flags[Flag.too_little_data] = (
            f"The catalogue has only {neighbours} other stars within {radius:g} pc. It may be too "
            "shallow to show a group, or be cut in motion, which would make a false one."
        )
    return flags
