"""The figures of the experiments, after the paper's Figs. 3 to 9."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import Table

from astro_cp._base.geometry import offset_by, unit
from astro_cp._convergence.residuals import Residuals
from astro_cp._convergence.search import EPSILON_MIN
from astro_cp.plotting._style import BLUE, GREY, VERMILION, dots, legend, new_figure
from astro_cp.simulation._population import CONFIGURATIONS, draw
from astro_cp.simulation._studies import FIXED_POINT

_METHODS = {
    "de_bruijne": ("classic (de Bruijne)", BLUE, "o"),
    "galli": ("new (Galli)", VERMILION, "x"),
}
_PARAMETER_LABELS = {
    "relative_error": "Relative error of the proper motions",
    "distance": "Distance (pc)",
    "size": "Size of the field (deg)",
    "members": "Members",
    "longitude": "Galactic longitude (deg)",
}


def experiment_figure(name: str, table: Any) -> Any:
    """Draw an experiment's table."""
    return _FIGURES[name](Table(table))


def _by_method(table: Any) -> Iterator[tuple[Any, str, str, str]]:
    for method, style in _METHODS.items():
        yield table[table["method"] == method], *style


def _by_configuration(table: Any) -> tuple[Any, list[tuple[Any, Any]]]:
    """Return a figure, and for each configuration a column of two axes and its rows."""
    figure = new_figure((11, 6))
    columns = figure.subplots(2, 3, sharey="row").T
    for (top, _), (name, population) in zip(columns, CONFIGURATIONS.items(), strict=True):
        top.set_title(f"{name}: {population.distance:g} pc")
    columns[0, 0].set_ylabel("Runs")
    columns[0, 1].set_ylabel("Runs")
    parts = (table[table["configuration"] == name] for name in CONFIGURATIONS)
    return figure, list(zip(columns, parts, strict=True))


def _rejection(table: Any) -> Any:
    figure, panels = _by_configuration(table)
    for (top, bottom), part in panels:
        for rows, label, colour, marker in _by_method(part):
            style = {"histtype": "step", "color": colour, "ls": "-" if marker == "x" else "--"}
            top.hist(1 - rows["field_kept"], np.linspace(0, 1, 51) + 1e-9, label=label, **style)
            bottom.hist(rows["members_kept"], np.linspace(-1e-8, 1, 26) + 1e-9, **style)
        top.set_xlabel("Fraction of field stars rejected")
        bottom.set_xlabel("Fraction of members kept")
    legend(figure.axes[0], loc="upper left")
    return figure


def _precision(table: Any) -> Any:
    figure, panels = _by_configuration(table)
    for axes, part in panels:
        for ax, kind in zip(axes, ("formal", "true"), strict=True):
            classic, new = (rows[f"{kind}_error"] for rows, *_ in _by_method(part))
            gain = np.clip((classic - new) / np.maximum(classic, new), -0.999, 0.999)
            ax.hist(gain[np.isfinite(gain)], np.linspace(-1, 1, 51), color=BLUE)
            ax.axvline(0, color=VERMILION, ls="--", lw=1)
            ax.set_xlabel(f"(classic − new) / larger, {kind} error")
            note = f"new is smaller in {np.mean(gain > 0):.0%}"
            ax.text(0.03, 0.96, note, transform=ax.transAxes, va="top", size="small")
    return figure


def _dispersion(table: Any) -> Any:
    figure = new_figure((11, 4.2))
    reach = 1.2 * np.nanquantile(table["true_error"], 0.9)
    side = np.linspace(-reach, reach, 151)
    ideal = replace(FIXED_POINT, field_stars=0)
    sample = draw(replace(ideal, velocity_dispersion=0, noise=False), np.random.default_rng(0))
    points = offset_by(unit(sample.velocity), np.radians(np.stack(np.meshgrid(side, side), -1)))
    chi2 = Residuals.of(sample.measured, "de_bruijne", 0).chi2_at(points.reshape(-1, 3))
    parts = table.group_by("velocity_dispersion").groups
    for ax, part in zip(figure.subplots(1, 3, sharey=True), parts, strict=True):
        levels = 2000 * np.arange(1, 5)
        ax.contour(side, side, chi2.reshape(151, 151), levels, colors=GREY, linewidths=0.5)
        for rows, label, colour, marker in _by_method(part):
            ax.plot(rows["offset_l"], rows["offset_b"], marker, ms=3.5, color=colour, label=label)
        ax.set(xlim=(reach, -reach), ylim=(-reach, reach), aspect=1)
        ax.set(xlabel=r"$\Delta l\,\cos b$ (deg)", title=f"{part['velocity_dispersion'][0]:g} km/s")
    figure.axes[0].set_ylabel(r"$\Delta b$ (deg)")
    legend(figure.axes[0])
    return figure


def _parameters(table: Any) -> Any:
    figure = new_figure((11, 6.5))
    axes = figure.subplots(2, 3).ravel()
    panels = [(name, "value", label) for name, label in _PARAMETER_LABELS.items()]
    panels.append(("longitude", "angular_distance", r"Angle to the point, $\lambda$ (deg)"))
    for ax, (name, across, label) in zip(axes, panels, strict=True):
        part = table[table["parameter"] == name]
        groups = part.group_by("setting").groups
        x = np.array([np.mean(group[across]) for group in groups])
        true = np.array([np.sqrt(np.mean(group["true_error"] ** 2)) for group in groups])
        if name == "longitude":
            ax.plot(part[across], part["formal_error"], color=BLUE, **dots(len(part)))
        else:
            formal = [np.sqrt(np.mean(group["formal_error"] ** 2)) for group in groups]
            ax.plot(x, formal, "o-", ms=4, color=BLUE, label="formal, no noise")
        ax.plot(x, true, "x", color=VERMILION, label="true, with noise (rms)")
        ax.set(xlabel=label, ylabel="Error of the point (deg)", ylim=(0, None))
    legend(axes[0])
    return figure


def _epsilon(table: Any) -> Any:
    figure = new_figure((11, 3.8))
    labels = {
        "members_kept": "Fraction of members kept",
        "field_kept": "Fraction of field stars kept",
        "purity": "Fraction of the selection that are members",
    }
    for ax, (name, meaning) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        for rows, label, colour, marker in _by_method(table):
            groups = rows.group_by("epsilon_min").groups
            means = [np.nanmean(group[name]) for group in groups]
            ax.plot(
                groups.keys["epsilon_min"], means, marker=marker, ms=4, color=colour, label=label
            )
        ax.axvline(EPSILON_MIN, color=GREY, ls="--", lw=1, label=str(EPSILON_MIN))
        ax.set(xlabel=r"$\epsilon_\mathrm{min}$", ylabel=meaning)
    legend(figure.axes[0])
    return figure


def _normality(table: Any) -> Any:
    figure = new_figure((6.4, 4.4))
    ax = figure.add_subplot()
    edges = np.linspace(0, 1, 21)
    for name, label, style in (
        ("p_value", "selected from 80 members and 20 field stars", {"color": BLUE}),
        ("p_value_members_only", "members only, no rejection", {"color": "k", "histtype": "step"}),
    ):
        ax.hist(table[name][np.isfinite(table[name])], edges, label=label, **style)
    ax.axvline(0.05, color=VERMILION, ls="--", label="5% level")
    ax.set(xlabel="Kolmogorov–Smirnov p-value of the residuals", ylabel="Runs", xlim=(0, 1))
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    legend(ax, loc="upper center")
    return figure


_FIGURES = {
    "field": _rejection,
    "background": _rejection,
    "dispersion": _dispersion,
    "precision": _precision,
    "parameters": _parameters,
    "epsilon": _epsilon,
    "normality": _normality,
}
