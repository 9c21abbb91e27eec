"""One group has one significance, whichever way it is reached."""

import numpy as np
import pytest
from scipy import stats

from astro_cp import find_moving_groups, fit_moving_group
from astro_cp._inference.significance import log_false_alarm
from tests.support import complexes
from tests.support.complexes import f1
from tests.support.samples import quietly


def test_false_alarm_is_a_chi2_tail():
    assert log_false_alarm(30, 1000) == pytest.approx(stats.chi2.logsf(60, 6) + np.log(1000))
    assert np.isfinite(log_false_alarm(1e6, 1000))


def test_a_part_is_as_significant_as_it_is_by_itself():
    table, _ = complexes.pair(1, apart=5, size=60)
    parts = quietly(fit_moving_group, table).subgroups
    assert len(parts) == 2
    for label in (0, 1):
        part = max(parts, key=lambda part: f1(part.members, table["label"] == label))
        alone = quietly(fit_moving_group, table[table["label"] != 1 - label])
        assert part.significance == pytest.approx(alone.significance, rel=0.05)


def test_it_depends_neither_on_the_model_of_motion_nor_on_the_search():
    table, _ = complexes.pair(0, size=30)
    table = table[table["label"] != 1]
    single = quietly(fit_moving_group, table).significance
    assert quietly(fit_moving_group, table, kinematics="rigid").significance == single
    assert quietly(find_moving_groups, table)[0].significance == pytest.approx(single, abs=0.1)
