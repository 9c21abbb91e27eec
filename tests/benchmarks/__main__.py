"""Run benchmarks, all or by name, and write their tables for the manual."""

import argparse
import os
import sys
import time
import traceback
import warnings
from importlib import import_module

import astro_cp

NAMES = {
    "search": "speed, scaling and memory of find_convergent_point, and the cost of importing",
    "contaminated": "recall and error of the search beside those of the plain loop",
    "rejection_errors": "how often the search's ellipse holds the truth after rejection",
    "experiments": "the paper's simulations, at their full size",
    "reading": "Stars.read against Table.read on a million rows",
    "wide_reading": "time and memory for a million rows of 150 columns; needs 20 GB",
    "writing": "the memory for writing a million classified stars",
    "mixture_accuracy": "recall, calibration, coverage and false claims of fit_moving_group",
    "real_clusters": "fit_moving_group against published members and points",
    "kinematics": "coverage on groups that expand and shear, and the choice of model",
    "error_rates": "the tests of how often errors hold the truth, with ten times the runs",
    "corrections": "coverage without each correction to the errors",
    "significance": "derives the calibration of significance from fields with no group",
    "sparse_data": "groups with a few parallaxes, or a few radial velocities that disagree",
    "real_groups": "coronae, tidal tails and associations against published motions",
    "gaia": "real cones against a catalogue, correlated errors, distant members, and names",
    "faint_fields": "real fields to G = 21: their clusters, speed, false groups and calibration",
    "ages": "kinematic ages of simulated associations and bound clusters",
    "real_ages": "kinematic ages of real lists, young and old, against published ones",
    "isochrones": "isochrone ages of real lists and cones and of simulated clusters, and ASteCA",
    "classification": "classify_stars against BANYAN Sigma, and its calibration on the real sky",
    "classifying_speed": "classify_stars on a million stars, against release 0.3.0",
    "comoving": "find_comoving_stars for four planet hosts, and for old stars",
    "tails": "tidal tails of the Hyades and of simulated clusters, and the speed of both",
    "cuts": "fields, lists and clusters that were cut in proper motion",
    "resampling": "how often the search's resampled ellipse holds the truth",
    "first_run": "a fit from the shell against release 0.3.0, and the time to compile",
    "testing_time": "the tests against those of release 0.3.0, side by side",
    "release_speed": "real cones, lists and Orion against release 0.2.0, from git",
    "mixture_speed": "how the time and memory of fit_moving_group grow",
    "real_sky": "find_moving_groups and fast_hdbscan on 373,366 real Gaia stars",
    "steadiness": "which groups of those stars last, with other seeds and without some stars",
    "real_survey": "the survey of those stars in tiles, against that search",
    "hipparcos": "find_moving_groups and HDBSCAN on the whole Hipparcos catalogue",
    "survey": "find_moving_groups, fast_hdbscan and the survey on a million simulated stars",
    "survey_scale": "the survey of 2 and 20 million stars on Dask; takes ten minutes",
    "splitting": "pairs of clusters, single groups and tidal tails, simulated",
    "inner_clusters": "clusters within associations, picked by name or by near=",
    "blind_spots": "the blind search on real cones, complexes and shuffled skies",
    "false_alarms": "groups found in catalogues with shuffled velocities",
    "completeness": "groups injected into the Hipparcos catalogue",
}


def run(name):
    """Return whether it finished. One that fails leaves its last tables, and stops no other."""
    from tests.benchmarks import manual
    from tests.support.samples import SHARED

    print(f"== {name}", flush=True)
    commit, start = manual.commit(), time.perf_counter()
    try:
        import_module(f"tests.benchmarks.{name}").main()
    except Exception:
        traceback.print_exc()
        return False
    finally:
        text = manual.taken(name, commit)
        print(f"== {name} took {time.perf_counter() - start:.0f} s", flush=True)
    # Without the real data some tables would lose rows.
    if SHARED.is_dir():
        manual.FOLDER.mkdir(exist_ok=True)
        (manual.FOLDER / f"{name}.rst").write_text(text, encoding="utf-8")
    return True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:<18}{purpose}" for name, purpose in NAMES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="+", choices=["all", *NAMES], metavar="NAME or all")
    names = parser.parse_args().names
    # Set before NumPy loads, and passed on to workers: every time is that of one thread.
    for library in ("OMP", "OPENBLAS", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    warnings.simplefilter("ignore", astro_cp.AstroCPWarning)
    failed = [name for name in (NAMES if "all" in names else names) if not run(name)]
    sys.exit(f"Failed: {' '.join(failed)}" if failed else 0)
