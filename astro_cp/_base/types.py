"""What the public functions take, for their signatures."""

from os import PathLike
from typing import TypeAlias

from astropy.coordinates import BaseCoordinateFrame, SkyCoord

FrameLike: TypeAlias = str | type[BaseCoordinateFrame] | BaseCoordinateFrame | SkyCoord
PathName: TypeAlias = str | PathLike[str]
