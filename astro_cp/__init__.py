"""Convergent points, members and space velocities of stellar moving groups."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from astro_cp._version import __version__

if TYPE_CHECKING:
    from astro_cp import datasets, plotting, simulation
    from astro_cp._base.errors import (
        AstroCPWarning,
        InputError,
        InputWarning,
        ResultWarning,
        VizierError,
    )
    from astro_cp._convergence.poles import great_circle_poles
    from astro_cp._convergence.result import ConvergentPointResult
    from astro_cp._convergence.search import find_convergent_point
    from astro_cp._discovery.groups import MovingGroups
    from astro_cp._discovery.search import find_moving_groups
    from astro_cp._fit.result import MovingGroup
    from astro_cp._fit.single import fit_moving_group
    from astro_cp._io.vizier import query_vizier
    from astro_cp._read_result import read_result
    from astro_cp._stars.stars import Stars
    from astro_cp.datasets._report import HyadesReport
    from astro_cp.datasets._reproduce import reproduce_hyades

__all__ = [
    "AstroCPWarning",
    "ConvergentPointResult",
    "HyadesReport",
    "InputError",
    "InputWarning",
    "MovingGroup",
    "MovingGroups",
    "ResultWarning",
    "Stars",
    "VizierError",
    "__version__",
    "datasets",
    "find_convergent_point",
    "find_moving_groups",
    "fit_moving_group",
    "great_circle_poles",
    "plotting",
    "query_vizier",
    "read_result",
    "reproduce_hyades",
    "simulation",
]

# Names load on first use, so that the command line can answer --help without astropy.
_SUBPACKAGES = ("datasets", "plotting", "simulation")
_HOMES = {
    "AstroCPWarning": "_base.errors",
    "ConvergentPointResult": "_convergence.result",
    "HyadesReport": "datasets._report",
    "InputError": "_base.errors",
    "InputWarning": "_base.errors",
    "MovingGroup": "_fit.result",
    "MovingGroups": "_discovery.groups",
    "ResultWarning": "_base.errors",
    "Stars": "_stars.stars",
    "VizierError": "_base.errors",
    "find_convergent_point": "_convergence.search",
    "find_moving_groups": "_discovery.search",
    "fit_moving_group": "_fit.single",
    "great_circle_poles": "_convergence.poles",
    "query_vizier": "_io.vizier",
    "read_result": "_read_result",
    "reproduce_hyades": "datasets._reproduce",
}

if not TYPE_CHECKING:  # A type checker would otherwise accept any misspelt name.

    def __getattr__(name: str) -> Any:
        if name in _SUBPACKAGES:
            return import_module(f"{__name__}.{name}")
        if name in _HOMES:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
