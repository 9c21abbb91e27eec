"""How large an input may be."""

from astro_cp._errors import InputError

MAX_ROWS = 20_000_000
#: Text is held in memory whole, and so is anything gzipped.
MAX_BYTES = 16 * 2**30
#: No catalogue compresses this well, so a gzip that does is refused once past the free size.
MAX_EXPANSION = 100
FREE_EXPANSION_BYTES = 2**29


def check_rows(rows: int, what: str) -> None:
    """Refuse more rows than the limit."""
    if rows > MAX_ROWS:
        raise InputError(
            f"{what} has more than the limit of {MAX_ROWS:,} rows. Cut it down first, by region, "
            "parallax or magnitude."
        )


def check_bytes(size: int, stored_size: int, what: str) -> None:
    """Refuse content that is too large, or expands too much from its size on disk."""
    if size > MAX_BYTES:
        raise InputError(
            f"{what} is larger than the limit of {MAX_BYTES / 2**30:g} GiB. Keep fewer rows or "
            "columns, or save it as FITS."
        )
    if size > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * stored_size):
        raise InputError(
            f"{what} expands to more than the limit of {MAX_EXPANSION} times its size, which no "
            "catalogue does. If it is sound, decompress it first."
        )
