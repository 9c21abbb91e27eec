"""A star that is typed on the command line."""

from argparse import Namespace
from typing import Any

from astro_cp._base.errors import InputError

_OPTIONS = {"position": "RA DEC", "pm": "PMRA PMDEC"}


def typed_star(options: Namespace, position: Any) -> dict[str, Any] | None:
    """Return the star's columns, or None if the stars are in a file."""
    values = ("position", "pm", "parallax", "radial_velocity")
    given = [name for name in values if getattr(options, name) is not None]
    if options.file is not None:
        if given:
            raise InputError("Give either a file of stars or one star's numbers, not both.")
        return None
    if lacking := [f"--{name} {words}" for name, words in _OPTIONS.items() if name not in given]:
        raise InputError(f"Name a file of stars, or give one star with {' and '.join(lacking)}.")
    star = {"ra": position.ra.deg, "dec": position.dec.deg}
    star |= dict(zip(("pmra", "pmdec"), options.pm, strict=True))
    star |= {name: getattr(options, name) for name in values[2:] if name in given}
    return {name: [value] for name, value in star.items()}
