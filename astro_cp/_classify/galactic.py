"""Stars on the axes on which the known groups and their field are given."""

from astropy.coordinates import Galactic

from astro_cp._base.frames import rotation_between
from astro_cp._model.observations import Observations
from astro_cp._stars.stars import Stars


def on_galactic_axes(stars: Stars, *, use_radial_velocity: bool = True) -> Observations:
    """Return the measurements, each with its own frame's east and north as Galactic vectors."""
    observations = Observations.of(stars._astrometry, use_radial_velocity=use_radial_velocity)
    return observations.turned(rotation_between(stars._frame, Galactic()))
