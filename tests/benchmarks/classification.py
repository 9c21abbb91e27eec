"""The figures of docs/classifying.rst. They need ../shared/data."""

import numpy as np

from astro_cp import classify_stars, fit_moving_group
from astro_cp._classify.neighbourhood import bundled
from astro_cp.datasets._nearby_names import GROUPS
from tests.benchmarks import manual
from tests.benchmarks.manual import figure, listing
from tests.benchmarks.measuring import report
from tests.support import sky, young_stars
from tests.support.samples import SHARED, quietly

RANGES = ((0.1, 0.4), (0.4, 0.8), (0.8, 1))
#: A hidden radial velocity agrees if it is within so many errors of the prediction.
AGREEING = 2
#: The rate of one group is drawn to that of all, as if by so many stars.
PRIOR_STARS = 10
#: The giants that BANYAN Σ puts in a young group, with parallaxes and without.
BANYANS_GIANTS = 18, 252


def main():
    nearby = sky.stars(200)
    against_banyan(nearby)
    dwarfs()
    calibration(nearby)
    other_lists(nearby)
    own_fits()
    centres()


def against_banyan(nearby):
    candidates = young_stars.candidates()
    giants = young_stars.giants(nearby)
    listed = young_stars.of_listed_group(candidates) > 0.5
    if_young = young_stars.of_listed_group(candidates, young=True) > 0.5
    taken = np.sum(young_stars.of_a_young_group(giants, GROUPS) > 0.5)
    by_motion = young_stars.of_listed_group(candidates, parallaxes=False)
    false = np.sort(young_stars.of_a_young_group(giants, GROUPS, parallaxes=False))
    theirs, theirs_by_motion = candidates["banyan"] > 0.5, candidates["banyan_no_parallax"] > 0.5
    is_near = candidates["parallax"] > 5
    limit = false[-1 - BANYANS_GIANTS[1]]
    manual.table(
        f"{len(candidates):,} candidate members and {len(giants):,} red giants",
        ("", "Ours", "BANYAN Σ"),
        [
            (
                "Members given their group at P > 0.5",
                f"{listed.mean():.1%}",
                f"{theirs.mean():.1%}",
            ),
            ("The same with ``young=True``", f"{if_young.mean():.1%}"),
            (
                f"Of the {is_near.sum():,} that are within 200 pc, as all the groups are",
                *(f"{x[is_near].mean():.1%}" for x in (listed, theirs)),
            ),
            ("Giants given one of the 24 young groups of 2018", taken, BANYANS_GIANTS[0]),
            (
                "With no parallaxes: members",
                *(f"{x.mean():.0%}" for x in (by_motion > 0.5, theirs_by_motion)),
            ),
            ("With no parallaxes: giants", np.sum(false > 0.5), BANYANS_GIANTS[1]),
            (
                f"Members at P > {limit:.3f}, where we take as many giants",
                f"{np.mean(by_motion > limit):.0%}",
            ),
            *(
                (
                    f"Members of {name}, of {own.sum()}",
                    f"{listed[own].mean():.0%}",
                    f"{theirs[own].mean():.0%}",
                )
                for name in np.unique(candidates["group"])
                if (own := candidates["group"] == name).sum() >= 30
            ),
        ],
    )
    report("Recall", listed.mean(), at_least=0.72)
    report("Giants in a young group", taken, at_most=6)


def dwarfs():
    stars = young_stars.dwarfs()
    is_young = stars["listed"] != "old"
    rows = []
    for label, own in (
        ("All that is measured", stars),
        ("Proper motions alone", stars[young_stars.ASTROMETRY]),
    ):
        for young in (False, True):
            found = quietly(classify_stars, own, young=young).table
            is_first = found["group"] == stars["listed"]
            counts = (
                is_first.sum(),
                np.sum(is_first & found["member"]),
                found["member"][~is_young].sum(),
            )
            rows.append(("The same with ``young=True``" if young else label, *counts))
    manual.table(
        f"{is_young.sum()} young and {np.sum(~is_young)} old ultracool dwarfs",
        ("", "Young, with their group first", "At P > 0.5", "Old, in any group"),
        rows,
    )


def other_lists(nearby):
    for name, group in (("ophiuchus_dr2.csv", "ROPH"), ("taurus_luhman2023.txt", "TAU")):
        own = quietly(classify_stars, SHARED / "young" / name).probabilities[group]
        figure(
            f"Of the list that {group} was fitted to",
            f"{np.sum(own > 0.5)} of {np.isfinite(own).sum()}",
        )
    wild = nearby[::130][:1000]
    wild["radial_velocity"], wild["radial_velocity_error"] = 1200.0, 1.5
    alone = wild[young_stars.ASTROMETRY + young_stars.PARALLAX]
    counts = [int(quietly(classify_stars, table).members.sum()) for table in (wild, alone)]
    figure("Members among 1,000 stars: at 1,200 km/s, and with no radial velocity", listing(counts))


def own_fits():
    scores = []
    for path in sorted((SHARED / "cones").glob("*.csv.gz")):
        group = quietly(fit_moving_group, path)
        members = quietly(classify_stars, group.stars, group).members
        scores.append(2 * np.sum(members & group.members) / (members.sum() + group.members.sum()))
    figure(f"The least F1 of {len(scores)} Gaia cones against their own fits", f"{min(scores):.3f}")
    report("The same", min(scores), at_least=0.97)


def centres():
    theirs = young_stars.banyan_centres()
    gaps = {
        g.name: np.linalg.norm(g.velocity - theirs[g.name][3:])
        for g in bundled().groups
        if g.name in theirs
    }
    far = [f"{name} {gap:.0f}" for name, gap in gaps.items() if gap > 3]
    figure(
        "Central velocities within 2 km/s of BANYAN Σ's",
        f"{sum(gap < 2 for gap in gaps.values())} of {len(gaps)}",
    )
    figure("Those over 3 km/s off", listing(far))


def calibration(nearby):
    """Hide the radial velocities, and see how many stars of each probability then agree.

    If a share s are members, s a + (1 - s) b agree. Members agree at the rate a, which binaries
    lower, and which is that of Gagné's listed members. Field stars agree at the rate b of those
    that are near a group in place and motion, but almost surely not in it.
    """
    table = quietly(classify_stars, nearby[young_stars.ASTROMETRY + young_stars.PARALLAX]).table
    gaps = (
        np.ma.filled(nearby["radial_velocity"], np.nan) - table["astrometric_radial_velocity"].value
    )
    errors = np.hypot(table["astrometric_radial_velocity_error"].value, 1.5)
    # The catalogue's errors are too small for hot stars.
    is_tested = np.isfinite(gaps) & np.ma.filled(nearby["b_v"] > 0.3, False)
    agrees = np.abs(gaps) < AGREEING * errors
    stated = np.array(table["probability"])
    is_listed = np.isin(np.arange(len(table)), np.concatenate([*sky.associations(nearby).values()]))

    def rate_among(chosen):
        """Return for each star how often such stars of its likeliest group agree."""
        rates = np.zeros(len(table))
        for name in np.unique(table["group"]):
            own = table["group"] == name
            agreeing = agrees[own & chosen].sum() + PRIOR_STARS * agrees[chosen].mean()
            rates[own] = agreeing / (np.sum(own & chosen) + PRIOR_STARS)
        return rates

    of_members = rate_among(is_tested & is_listed)
    of_field = rate_among(is_tested & (stated > 0.005) & (stated < 0.05))
    rows = []
    for low, high in RANGES:
        chosen = is_tested & (stated > low) & (stated <= high)
        contrast = np.mean((of_members - of_field)[chosen])
        true = (agrees[chosen].mean() - of_field[chosen].mean()) / contrast
        error = agrees[chosen].std() / np.sqrt(chosen.sum()) / contrast
        rows.append(
            (f"{chosen.sum():,}", f"{stated[chosen].mean():.2f}", f"{true:.2f} +/- {error:.2f}")
        )
        report("Gap in probability", abs(true - stated[chosen].mean()), at_most=0.1)
    manual.table("Hidden radial velocities", ("Stars", "Stated probability", "True share"), rows)
