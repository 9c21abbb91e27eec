"""How large an input may be."""

from astro_cp._base.errors import InputError

MAX_ROWS = 20_000_000
MAX_BYTES = 16 * 2**30
#: Far beyond any row, or any header of ten thousand names.
MAX_LINE_BYTES = 2**22
#: No catalogue compresses this well, so a gzip is refused once it gets the free size ahead of it.
MAX_EXPANSION = 100
FREE_EXPANSION_BYTES = 2**29


def check_rows(rows: int, what: str) -> None:
    """Refuse more rows than the limit."""
    if rows > MAX_ROWS:
        raise InputError(
            f"{what} has more than the limit of {MAX_ROWS:,} rows. Cut it down first, by region, "
            "parallax or magnitude."
        )


def check_bytes(size: int, what: str) -> None:
    """Refuse content that is too large."""
    if size > MAX_BYTES:
        raise InputError(
            f"{what} is larger than the limit of {MAX_BYTES / 2**30:g} GiB. Keep fewer rows or "
            "columns, or save it as FITS."
        )


def check_line(size: int, what: str) -> None:
    """Refuse a line that is too long to be a row."""
    if size >= MAX_LINE_BYTES:
        raise InputError(
            f"{what} has a line longer than the limit of {MAX_LINE_BYTES / 2**20:g} MiB, so it is "
            "not a table with a row on each line. Check its line ends, or save it as CSV or FITS."
        )


def checked_excess(excess: int, size: int, stored_size: int, what: str) -> int:
    """Add a piece to the bytes by which a gzip has outrun the limit, and refuse too many."""
    # A sound stretch earns no credit, or a large file could fill the memory before its refusal.
    excess = max(0, excess + size - MAX_EXPANSION * stored_size)
    if excess > FREE_EXPANSION_BYTES:
        raise InputError(
            f"{what} expands to more than the limit of {MAX_EXPANSION} times its size, which no "
            "catalogue does. If it is sound, decompress it first."
        )
    return excess
