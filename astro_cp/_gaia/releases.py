"""The published systematic errors of each release, in mas and mas/yr."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._base.units import one_of


@dataclass(frozen=True)
class Release:
    """A release whose systematic errors are known."""

    name: str
    #: The median parallax of the quasars.
    zero_point: float
    #: The covariances of two stars' errors, by the angle between them in degrees.
    parallax_covariance: Callable[[Floats], Floats]
    motion_covariance: Callable[[Floats], Floats]

    def __reduce__(self) -> tuple[Any, ...]:
        return _named, (self.name,)


RELEASES = {
    release.name: release
    for release in (
        # Lindegren et al. 2018, A&A 616, A2.
        Release(
            "gaiadr2",
            -0.029,
            lambda angle: 285e-6 * np.exp(-angle / 14),
            lambda angle: 800e-6 * np.exp(-angle / 20),
        ),
        # Lindegren et al. 2021, A&A 649, A4, and Vasiliev & Baumgardt 2021, MNRAS 505, 5978.
        Release(
            "gaiadr3",
            -0.017,
            lambda angle: (
                50e-6 / (1 + angle / 0.3) + 70e-6 * np.exp(-angle / 30 - (angle / 50) ** 2)
            ),
            lambda angle: 400e-6 / (1 + angle / 0.3) + 300e-6 * np.exp(-angle / 12),
        ),
    )
}


def checked_systematics(systematics: Any) -> str | None:
    """Refuse anything but ``"auto"``, a known release and None."""
    return None if systematics is None else one_of(("auto", *RELEASES), systematics, "systematics")


def assumed_release(systematics: str | None, recognised: str | None) -> Release | None:
    """Return the release whose correlated errors apply, if any do."""
    return RELEASES.get((recognised if systematics == "auto" else systematics) or "")


def title(name: str) -> str:
    """Return "Gaia DR3" for "gaiadr3"."""
    return f"Gaia {name.removeprefix('gaia').upper()}"


def _named(name: str) -> Release:
    return RELEASES[name]
