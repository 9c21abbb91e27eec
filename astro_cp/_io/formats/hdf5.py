"""Tables in HDF5: as astropy or pandas writes them, or one dataset for each column."""

from collections.abc import Callable, Sequence
from typing import Any

from astropy.table import Table

from astro_cp._base.errors import InputError, warn
from astro_cp._base.optional import library
from astro_cp._base.wording import listed
from astro_cp._io import limits
from astro_cp._io.formats.loading import Source


def read_hdf5(source: Source, choose: Callable[[Sequence[str]], int]) -> Any:
    """Return the table that ``choose`` picks by its path in the file."""
    what = f"'{source.file}'"
    h5py = library("h5py", "hdf5", f"Reading the HDF5 file {what}")

    def columns_of(group: Any) -> dict[str, Any]:
        arrays = {n: d for n, d in group.items() if isinstance(d, h5py.Dataset) and d.ndim}
        arrays = {
            n: d
            for n, d in arrays.items()
            if not d.dtype.names and "__table_column_meta__" not in n
        }
        lengths = [len(array) for array in arrays.values()]
        return {n: d for n, d in arrays.items() if len(d) == max(lengths, key=lengths.count)}

    def collect(path: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset):
            if node.dtype.names and node.ndim == 1 and "pandas_type" not in node.parent.attrs:
                found[path] = node
        elif "pandas_type" in node.attrs or (len(columns_of(node)) > 1 and "_i_table" not in path):
            found[path] = node

    with h5py.File(source.binary(), "r") as file:
        found: dict[str, Any] = {}
        collect("/", file)
        file.visititems(collect)
        node = list(found.values())[choose(list(found))]
        if isinstance(node, h5py.Dataset):
            limits.check_rows(len(node), what)
            return Table.read(file, path=node.name, format="hdf5")
        if "pandas_type" in node.attrs:
            return _from_pandas(node, what)
        table = Table()
        for name, array in columns_of(node).items():
            limits.check_rows(len(array), what)
            table[name] = array.asstr()[()].astype(str) if array.dtype.kind == "O" else array[()]
            unit = array.attrs.get("unit", array.attrs.get("units"))
            table[name].unit = unit.decode() if isinstance(unit, bytes) else unit
        return table


def _from_pandas(group: Any, what: str) -> Any:
    """Read the numbers of a DataFrame. Pandas pickles the rest, and unpickling can run code."""
    if "axis0" not in group:
        raise InputError(
            f"{what} is in pandas' table format, which holds pickled Python. If you trust it, "
            "pass pandas.read_hdf(path) in place of the path."
        )
    limits.check_rows(len(group["axis1"]), what)
    columns: dict[str, Any] = {}
    pickled = []
    for block in range(int(group.attrs["nblocks"])):
        names = [name.decode() for name in group[f"block{block}_items"]]
        if (values := group[f"block{block}_values"]).dtype.kind == "O":
            pickled += names
        else:
            columns |= dict(zip(names, values[()].reshape(len(values), -1).T, strict=True))
    if pickled:
        warn(
            f"The text columns of {what} ({listed(pickled)}) are pickled Python, and are left "
            "unread. If you trust the file, pass pandas.read_hdf(path) in place of the path."
        )
    order = [name.decode() for name in group["axis0"]]
    return Table({name: columns[name] for name in order if name in columns})
