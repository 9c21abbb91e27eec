"""Cut the bundled fields from Hipparcos: ``python -m astro_cp.datasets._cut_hipparcos FOLDER``."""

import argparse
import gzip
from pathlib import Path

from astropy.table import Table

from astro_cp._io.output import encoded
from astro_cp.datasets._bundled import DATA, REDUCTIONS, field_file

_RA_DEG, _DEC_DEG = (33.75, 91.25), (-2, 35)


def cut(source: Path, target: Path) -> None:
    """Write the stars whose 1997 position lies in the region, from both reductions."""
    tables = {r: Table.read(field_file(source, r), format="ascii.ecsv") for r in REDUCTIONS}
    ra = tables[1997]["RAdeg"]
    dec = tables[1997]["DEdeg"]
    inside = (_RA_DEG[0] < ra) & (ra < _RA_DEG[1]) & (_DEC_DEG[0] < dec) & (dec < _DEC_DEG[1])
    numbers = set(tables[1997]["HIP"][inside])
    for reduction, table in tables.items():
        table = table[[number in numbers for number in table["HIP"]]]
        table.sort("HIP")
        table.meta["credit"] = "ESA Hipparcos mission. Not under the licence of astro_cp."
        text = encoded(table, "ascii.ecsv")
        field_file(target, reduction).write_bytes(gzip.compress(text, mtime=0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds hyades_field_{1997,2007}.ecsv.gz")
    cut(parser.parse_args().folder, DATA)
