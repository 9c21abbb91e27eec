"""Libraries that only some calls need."""

import importlib
from typing import Any

from astro_cp._base.errors import InputError
from astro_cp._base.wording import one_line

_ADVICE = {
    "orbits": " gala has wheels only for Linux on x86-64 and for macOS 15 or later. Elsewhere it "
    "needs a C compiler, or on Windows, WSL.",
}


def library(name: str, extra: str, purpose: str) -> Any:
    """Import a module, or say which extra brings it, or why it does not load."""
    package = name.partition(".")[0]
    try:
        return importlib.import_module(name)
    # A build for another NumPy raises whatever it likes.
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name in (package, name):
            raise InputError(
                f"{purpose} needs {package}: install astro_cp with its [{extra}] extra."
                f"{_ADVICE.get(extra, '')}"
            ) from None
        raise InputError(
            f"{purpose} needs {package}, which is installed but does not load "
            f"({type(error).__name__}: {one_line(error)}). Reinstall or upgrade it."
        ) from error
