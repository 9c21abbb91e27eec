"""Downloads, kept in astropy's cache folder so that each is fetched once."""

import gzip
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from astropy.config import get_cache_dir

from astro_cp._base.errors import InputError, VizierError, warn
from astro_cp._io.output import encoded, replacing

_Content = TypeVar("_Content")


def cached(name: str, download: Callable[[], Any], read: Callable[[Any], _Content]) -> _Content:
    """Return what ``read`` makes of a table, or of the file that holds its copy.

    Only a table that could be read is kept. A copy that cannot be read is fetched again.
    """
    with suppress(InputError, OSError):
        return read(_place_of(name))
    table = download()
    try:
        content = read(table)
    except InputError as error:
        raise VizierError(f"VizieR's reply is not as expected. {error}") from error
    try:
        with replacing(_place_of(name), overwrite=True) as stream:
            # Text that has lost its last lines looks whole, but gzip's checksum shows the loss.
            text = encoded(table, "ascii.ecsv")
            stream.write(gzip.compress(text, 1) if name.endswith(".gz") else text)
    except (InputError, OSError) as error:
        warn(f"The download could not be cached, and will be fetched again next time: {error}")
    return content


def _place_of(name: str) -> Path:
    """Return the path of a copy, or raise `OSError` if its folder cannot be made."""
    folder = Path(get_cache_dir()) / "astro_cp"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name
