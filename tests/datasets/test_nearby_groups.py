"""The steps of the script that fits the bundled groups."""

from dataclasses import replace

import numpy as np
import pytest

from astro_cp import Stars
from astro_cp._classify.galactic import on_galactic_axes
from astro_cp._classify.neighbourhood import bundled
from astro_cp.datasets import _fit_nearby_groups as script
from astro_cp.datasets._nearby_seeds import Seed
from tests.support import sky
from tests.support.samples import needs_shared, quietly

CLOUDS = {group.name: group.clouds[0] for group in bundled().groups}


def groups_after_adding(cloud):
    seeds = [Seed(name, CLOUDS[name]) for name in ("HYA", "PLE")]
    script._add(Seed("", cloud), seeds, bundled().field)
    return [seed.group for seed in seeds]


def test_a_cloud_is_a_repeat_a_part_or_a_new_group():
    pleiades = CLOUDS["PLE"]
    assert groups_after_adding(pleiades) == ["HYA", "PLE"]
    knot = replace(pleiades, centre=pleiades.centre + np.array([0, 6, 0]), shape=0.1 * np.eye(3))
    assert groups_after_adding(knot) == ["HYA", "PLE", "PLE"]
    assert groups_after_adding(CLOUDS["CBER"]) == ["HYA", "PLE", "2"]


@needs_shared
def test_a_cloud_that_starts_off_is_fitted_to_the_published_hyades():
    table = sky.stars()
    stars = Stars.from_table(table[(table["parallax"] > 12) | (np.arange(len(table)) % 4 == 0)])
    start = replace(CLOUDS["HYA"], velocity=CLOUDS["HYA"].velocity + np.array([0, 1, 1]), count=20)
    seed = Seed("HYA", start)
    quietly(script._fit, [seed], stars, on_galactic_axes(stars), rounds=3)
    # Gagné et al. 2018, table 1.
    assert seed.cloud.velocity == pytest.approx([-42.27, -18.79, -1.47], abs=0.6)
    assert 150 < seed.cloud.count < 300
