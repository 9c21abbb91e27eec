"""A long run shows how much is left, ends promptly on Ctrl-C, and gives its memory back."""

import gc
import multiprocessing
import time
import weakref
from argparse import Namespace
from contextlib import suppress

import numpy as np
import pytest

from astro_cp import Stars
from astro_cp._base.progress import Share
from astro_cp._cli.executors import executor_for
from astro_cp._search import blind
from astro_cp._search.catalogue import proposed
from astro_cp._search.preparation import prepared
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


def test_a_catalogue_is_freed_without_the_garbage_collector():
    table = discs.disc(600, clusters=0, placed=[((100, 0, 0), 60, 2)])
    stars = prepared(Stars.from_table(table), 50, None, use_radial_velocity=True).observations
    alive = weakref.ref(stars)
    gc.disable()
    try:
        settings = {"false_alarm": 0.01, "split": True}
        assert proposed(stars, np.ones(len(stars), bool), len(stars), settings)[0]
        del stars
        assert alive() is None
    finally:
        gc.enable()
