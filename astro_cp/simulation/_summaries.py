"""The headline figures of each experiment."""

from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.table import Table

from astro_cp.simulation._studies import COMPARED

_KS_LEVEL = 0.05


def summarise(name: str, table: Any) -> Any:
    """Return a table with one row for each group of runs."""
    table = Table(table, copy=False)
    keys, figures = _SUMMARIES[name]
    if name == "parameters":  # Longitudes differ in every run, so take them by octant.
        octant = np.floor(table["value"] / 45) * 45
        table["value"] = np.where(table["parameter"] == "longitude", octant, table["value"])
    groups = [({key: g[key][0] for key in keys}, g) for g in table.group_by(keys).groups]
    if "configuration" in keys:
        rest = [key for key in keys if key != "configuration"]
        for group in table.group_by(rest).groups if rest else [table]:
            groups.append(({"configuration": "all"} | {k: group[k][0] for k in rest}, group))
    rows = [label | figures(group) for label, group in groups]
    summary = Table(rows=rows, names=list(rows[0]))
    for column in summary.itercols():
        column.unit = "deg" if column.name.endswith("_error") else None
        column.format = ".3f" if column.dtype.kind == "f" and column.name not in keys else None
    return summary


def _over_solved(statistic: Callable[[np.ndarray], Any], values: Any) -> float:
    solved = np.asarray(values)[np.isfinite(values)]
    return float(statistic(solved)) if len(solved) else np.nan


def _errors(runs: Any) -> dict[str, Any]:
    return {name: _over_solved(np.median, runs[name]) for name in ("formal_error", "true_error")}


def _selection(runs: Any) -> dict[str, Any]:
    means = {
        name: _over_solved(np.mean, runs[name]) for name in ("members_kept", "field_kept", "purity")
    }
    return {"runs": len(runs)} | means | _errors(runs)


def _precision(runs: Any) -> dict[str, Any]:
    classic, new = (runs[runs["method"] == method] for method in COMPARED)
    figures: dict[str, Any] = {"runs": len(new)}
    for kind in ("formal", "true"):
        figures[f"galli_{kind}_smaller"] = np.mean(new[f"{kind}_error"] < classic[f"{kind}_error"])
    for method, rows in zip(COMPARED, (classic, new), strict=True):
        figures |= {f"{method}_{name}": value for name, value in _errors(rows).items()}
    return figures


def _normality(runs: Any) -> dict[str, Any]:
    def passed(name: str) -> float:
        return _over_solved(lambda p: np.mean(p > _KS_LEVEL), runs[name])

    return {
        "runs": int(np.isfinite(runs["p_value"]).sum()),
        "passed": passed("p_value"),
        "passed_members_only": passed("p_value_members_only"),
    }


_SUMMARIES: dict[str, tuple[list[str], Callable[[Any], dict[str, Any]]]] = {
    "field": (["configuration", "method"], _selection),
    "background": (["configuration", "method"], _selection),
    "dispersion": (["velocity_dispersion", "method"], _selection),
    "precision": (["configuration"], _precision),
    "parameters": (["parameter", "value"], _errors),
    "epsilon": (["method", "epsilon_min"], _selection),
    "normality": (["configuration"], _normality),
}
