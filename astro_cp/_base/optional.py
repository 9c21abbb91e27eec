"""Libraries that only some calls need."""

import importlib
from typing import Any

from astro_cp._base.errors import InputError


def library(name: str, extra: str, purpose: str) -> Any:
    """Import a module, or say which extra brings it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{purpose} needs {name.partition('.')[0]}: install astro_cp with its [{extra}] extra, "
            "or with [all]."
        ) from None
