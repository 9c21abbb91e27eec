"""What each command does. Each returns the text to print."""

from argparse import Namespace
from typing import Any

import astropy.units as u

import astro_cp
from astro_cp._cli.outputs import as_json, check_outputs, save_outputs
from astro_cp._errors import InputError
from astro_cp._units import KM_S, MAS_YR


def hyades(options: Namespace) -> str:
    """Reproduce the paper's Hyades result."""
    check_outputs(options)
    report = astro_cp.reproduce_hyades(source=options.source, reduction=options.reduction)
    save_outputs(options, report.result, report.plot)
    if not options.json:
        return repr(report)
    tables = {"solutions": report.solutions, "parallaxes": report.parallaxes}
    return as_json(report.result._facts() | tables)


def find(options: Namespace) -> str:
    """Run the convergent point search on a file."""
    check_outputs(options)
    settings = {
        "velocity_dispersion": _quantity(options, "velocity_dispersion", KM_S),
        "distance": _quantity(options, "distance", u.pc),
    }
    result = astro_cp.find_convergent_point(
        _read_stars(options),
        method=options.method,
        epsilon_min=options.epsilon_min,
        t_min=options.t_min,
        progress=options.progress,
        **settings,
    )
    return _finish(options, result)


def _finish(options: Namespace, result: Any) -> str:
    save_outputs(options, result, result.plot)
    if options.json:
        return as_json(result._facts())
    stars = result.stars
    main = [field for field in ("ra", "dec", "pmra", "pmdec", "parallax") if field in stars.units]
    columns = ", ".join(f"{stars.columns[field]} [{stars.units[field]}]" for field in main)
    return f"{result!r}\n  {'read from':<13}{columns}"


def _read_stars(options: Namespace) -> Any:
    return astro_cp.Stars.read(
        options.file,
        format=options.format,
        table=options.table,
        columns={key: name or None for key, name in options.column},
        units=dict(options.unit),
        frame=options.frame,
        pm_error=_quantity(options, "pm_error", MAS_YR),
    )


def _quantity(options: Namespace, name: str, unit: Any) -> Any:
    """Return an option's value, in ``unit`` unless it names its own."""
    text = getattr(options, name)
    if text is None:
        return None
    try:
        quantity = u.Quantity(text)
    except (TypeError, ValueError):
        raise InputError(
            f"{name}= takes a number in {unit}, or a number with its unit, not '{text}'."
        ) from None
    return quantity * unit if quantity.unit == u.one else quantity


COMMANDS = {"hyades": hyades, "find": find}
