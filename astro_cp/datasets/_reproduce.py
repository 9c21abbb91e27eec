"""Run the paper's analysis of the Hyades."""

import os
import warnings
from typing import Any

import astropy.units as u
import numpy as np
from astropy.stats import mad_std
from astropy.table import QTable

from astro_cp._base.errors import InputWarning
from astro_cp._base.geometry import separation, sky_offset, triad
from astro_cp._base.units import KM_S, filled_floats, one_of
from astro_cp._convergence.result import ConvergentPointResult
from astro_cp._convergence.search import search
from astro_cp._search.single import fit_group
from astro_cp._stars.stars import Stars
from astro_cp.datasets import _published
from astro_cp.datasets._bundled import REDUCTIONS, load_hyades_field
from astro_cp.datasets._published import Solution
from astro_cp.datasets._report import HyadesReport
from astro_cp.datasets._sources import hyades_tables

_MIXTURE_SETTINGS = {
    "distance": _published.SETTINGS["distance"],
    "velocity_dispersion": None,
    "kinematics": "rigid",
    "split": False,
    "systematics": None,
    "field": True,
    "use_radial_velocity": True,
    "seed": 0,
}


def reproduce_hyades(
    *, source: str | os.PathLike[str] = "bundled", reduction: int = 1997
) -> HyadesReport:
    """Repeat the Hyades analysis of Galli et al. 2012, and set it beside the published results.

    Everything is computed on each call. Doubts about the result are in the report, and are not
    raised as warnings.

    Parameters
    ----------
    source : {"bundled", "vizier"} or path
        The bundled data need no network but have no radial velocities, so their parallaxes use
        the group's published speed. VizieR supplies radial velocities, for Eq. 27. So does a
        folder with ``J_A+A_331_81/table2.dat``, ``I_239/hip_main.dat`` and ``I_311/hip2.dat``,
        each beside its CDS ReadMe.
    reduction : {1997, 2007}
        The Hipparcos reduction whose proper motions are fitted.

    Returns
    -------
    HyadesReport

    Raises
    ------
    VizierError
        If a reply from VizieR is late, damaged or incomplete.

    Examples
    --------
    >>> import astro_cp
    >>> report = astro_cp.reproduce_hyades()
    >>> int(report.result.members.sum())
    217
    """
    one_of(REDUCTIONS, reduction, "reduction")
    tables = hyades_tables(source)
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        stars = Stars.from_table(tables[reduction], columns={"source_id": "HIP"})
        galli = _search(stars, "galli")
        de_bruijne = _search(stars, "de_bruijne")
        influential = np.argsort(-np.nan_to_num(galli._columns["influence"]))[:2]
        others = ~np.isin(np.arange(len(stars)), influential)
        trimmed = _search(stars[others], "galli")
        speed = None if stars._astrometry.has("radial_velocity").any() else _published.SPEED_KM_S
        kinematic = [r.kinematic_parallax(speed and speed * KM_S) for r in (galli, trimmed)]

    with warnings.catch_warnings(action="ignore", category=InputWarning):  # The notes again.
        field = Stars.from_table(load_hyades_field(reduction))
    mixture = fit_group(field, _MIXTURE_SETTINGS, start=None, progress=False)

    results = {
        "Galli": galli,
        "de Bruijne": de_bruijne,
        "Galli, 2 stars fewer": trimmed,
        "Mixture, raw field": mixture,
    }
    measured = {r: (filled_floats(t["Plx"]), filled_floats(t["e_Plx"])) for r, t in tables.items()}
    rows = [
        _parallax_row(name, r, derived["parallax"].value - parallax[kept])
        for r, (parallax, _) in measured.items()
        for name, derived, kept in (
            ("Galli", kinematic[0], slice(None)),
            ("Galli, 2 stars fewer", kinematic[1], others),
        )
    ]
    return HyadesReport(
        result=galli,
        de_bruijne=de_bruijne,
        without_influential=trimmed,
        mixture=mixture,
        influential=tuple(stars.ids[influential].tolist()),
        reduction=int(reduction),
        speed=speed and speed * KM_S,
        notes=tuple(dict.fromkeys(str(warning.message) for warning in caught)),
        _solutions=_solutions_table(results),
        _parallaxes=QTable(
            rows=rows, units=dict.fromkeys(("rms", "mean", "robust_scatter"), u.mas)
        ),
        _measured=measured,
    )


def _search(stars: Stars, method: str) -> ConvergentPointResult:
    return search(stars, {"method": method, **_published.SETTINGS}, progress=False)


def _parallax_row(name: str, reduction: int, difference: np.ndarray) -> dict[str, Any]:
    difference = difference[np.isfinite(difference)]
    return {
        "solution": name,
        "reduction": reduction,
        "stars": len(difference),
        "rms": np.sqrt(np.mean(difference**2)),
        "mean": difference.mean(),
        "robust_scatter": mad_std(difference),
    }


def _solutions_table(results: dict[str, Any]) -> Any:
    ours = [
        Solution(
            name,
            result.convergent_point.ra.deg,
            result.convergent_point.dec.deg,
            result.error[0].value,
            result.error[1].value,
            result.correlation,
            int(result.members.sum()),
        )
        for name, result in results.items()
    ]
    everything = [*ours, *_published.SOLUTIONS]
    angles = ("ra", "dec", "ra_error", "dec_error")
    table = QTable(rows=everything, names=Solution._fields, units=dict.fromkeys(angles, u.deg))
    table["published"] = np.arange(len(table)) >= len(ours)
    for key, reference in (("galli", ours[0]), ("de_bruijne", ours[1])):
        gaps = np.array([_gap(solution, reference) for solution in everything])
        table[f"from_{key}"] = gaps[:, 0] * u.deg
        table[f"from_{key}_sigma"] = gaps[:, 1]
    return table


def _gap(solution: Solution, reference: Solution) -> tuple[float, float]:
    """Return the distance in degrees, and in the solution's ellipse or else the reference's."""
    if np.isnan(solution.correlation):
        solution, reference = reference, solution
    origin, target = (triad(*np.radians([s.ra, s.dec]))[2] for s in (solution, reference))
    x, y = np.degrees(sky_offset(origin, target)) / (solution.ra_error, solution.dec_error)
    rho = solution.correlation
    in_errors = np.sqrt((x * x - 2 * rho * x * y + y * y) / (1 - rho * rho))
    return float(np.degrees(separation(origin, target))), float(in_errors)
