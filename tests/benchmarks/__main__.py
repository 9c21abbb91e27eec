"""Run benchmarks by name: ``python -m tests.benchmarks search reading``."""

import argparse
import warnings
from importlib import import_module

import astro_cp

NAMES = {
    "search": "speed, scaling and memory of find_convergent_point, and the cost of importing",
    "contaminated": "recall and error of the search beside those of the plain loop",
    "reading": "Stars.read against Table.read on a million rows",
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:<14}{purpose}" for name, purpose in NAMES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="+", choices=NAMES)
    warnings.simplefilter("ignore", astro_cp.AstroCPWarning)
    for name in parser.parse_args().names:
        print(f"== {name}", flush=True)
        import_module(f"tests.benchmarks.{name}").main()
