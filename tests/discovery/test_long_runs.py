"""A long run shows how much is left, and Ctrl-C ends it promptly."""

import multiprocessing
import time
from argparse import Namespace
from contextlib import suppress

import numpy as np
import pytest

from astro_cp._base.progress import Share
from astro_cp._cli.executors import executor_for
from astro_cp._search import blind
from tests.support import discs
from tests.support.samples import quietly


def test_the_bar_of_a_blind_search_only_rises_and_ends_full(monkeypatch, capsys):
    shown = []
    searched = blind.searched

    def watched(stars, settings, executor, bar):
        both = Share(lambda fraction: (shown.append(fraction), bar.show(fraction)))
        return searched(stars, settings, executor, both)

    monkeypatch.setattr(blind, "searched", watched)
    table = discs.disc(3000, clusters=0, placed=[((100, 0, 0), 60, 2), ((0, 200, 0), 60, 2)])
    assert len(quietly(blind.find_moving_groups, table, progress=True)) == 2
    assert np.diff(shown).min() > -1e-12
    assert np.any((np.array(shown) > 0.5) & (np.array(shown) < 1)), "It must move between fits."
    assert shown[-1] == pytest.approx(1)
    assert "left" in capsys.readouterr().err


def test_ctrl_c_does_not_wait_for_the_workers():
    others = set(multiprocessing.active_children())
    with suppress(KeyboardInterrupt), executor_for(Namespace(scheduler=None, jobs=2)) as pool:
        endless = pool.submit(time.sleep, 3600)
        raise KeyboardInterrupt
    assert endless.done()
    assert set(multiprocessing.active_children()) == others
