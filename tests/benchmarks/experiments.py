"""The studies of Section 4 of Galli et al. 2012, at their full size and with seed 0."""

import numpy as np

from astro_cp.simulation import EXPERIMENTS, run_experiment
from tests.benchmarks import manual
from tests.benchmarks.manual import figure, listing
from tests.benchmarks.measuring import pool

METHODS = {"galli": "New", "de_bruijne": "Classic"}


def rows_with(summary, **values):
    for name, value in values.items():
        summary = summary[summary[name] == value]
    return summary


def by_configuration(summary, **values):
    summary = rows_with(summary, **values)
    return summary[summary["configuration"] != "all"]


def stars_kept(summaries):
    rows = []
    for name in ("field", "background"):
        for method, word in METHODS.items():
            own = by_configuration(summaries[name], method=method)
            shares = (listing(own[f"{kind}_kept"], ".0%") for kind in ("members", "field"))
            rows.append((f"``{name}``", word, *shares))
    manual.table("The stars that are kept", ("Study", "Method", "Members", "Field stars"), rows)


def errors(summaries):
    precision = by_configuration(summaries["precision"])
    for kind in ("formal", "true"):
        precision[f"{kind}_error"] = precision[f"galli_{kind}_error"]
    samples = {
        "``field``: 17% members": by_configuration(summaries["field"], method="galli"),
        "``background``: 17% members": by_configuration(summaries["background"], method="galli"),
        "``precision``: 80% members": precision,
        "``dispersion``: 1, 2 and 3 km/s": rows_with(summaries["dispersion"], method="galli"),
        "``parameters``: 80 members alone": rows_with(
            summaries["parameters"], parameter="distance", value=100
        ),
    }
    rows = [
        (name, listing(own["formal_error"], ".1f"), listing(own["true_error"], ".1f"))
        for name, own in samples.items()
    ]
    manual.table("The new method's median errors, in degrees", ("Sample", "Formal", "True"), rows)


def trends(runs):
    powers = []
    for name in ("relative_error", "distance", "size", "members"):
        own = rows_with(runs, parameter=name)
        powers.append(np.polyfit(np.log(own["value"]), np.log(own["formal_error"].value), 1)[0])
    figure(
        "``parameters``: the formal error's powers of the relative error, distance, size and N",
        listing(powers, ".2f"),
    )
    around = rows_with(runs, parameter="longitude")
    worst = around["angular_distance"][around["formal_error"].argmax()]
    figure("``parameters``: the λ of the largest formal error", f"{worst.value:.0f}°")


def main():
    with pool() as executor:
        outcomes = {name: run_experiment(name, executor=executor) for name in EXPERIMENTS}
    summaries = {name: outcome.summary for name, outcome in outcomes.items()}
    stars_kept(summaries)
    errors(summaries)
    for kind in ("formal", "true"):
        *each, whole = summaries["precision"][f"galli_{kind}_smaller"]
        figure(
            f"``precision``: runs in which the new method has the smaller {kind} error",
            f"{whole:.0%} ({listing(each, '.0%')})",
        )
    trends(outcomes["parameters"].table)
    for epsilon in (0.954, 0.5):
        (row,) = rows_with(summaries["epsilon"], method="galli", epsilon_min=epsilon)
        figure(
            f"``epsilon`` of {epsilon}: members and field stars kept, and the median error",
            f"{row['members_kept']:.0%}, {row['field_kept']:.0%}, {row['true_error']:.1f}°",
        )
    (row,) = rows_with(summaries["normality"], configuration="all")
    figure(
        "``normality``: runs that pass, and the same for members alone with no rejection",
        listing([row["passed"], row["passed_members_only"]], ".1%"),
    )
