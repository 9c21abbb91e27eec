"""The parts of the search that a crowded sky needs, and a piece of the real one."""

from itertools import combinations

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from scipy.sparse.csgraph import connected_components
from scipy.stats import multivariate_normal

import astro_cp
from astro_cp import InputError, find_moving_groups, fit_moving_group
from astro_cp._model.field_catalogue import CatalogueField
from astro_cp._model.field_smooth import SmoothField
from astro_cp._model.field_streams import Streams, Velocities
from astro_cp._model.mixture import Mixture
from astro_cp._search import catalogue, subgroups
from astro_cp._search.complexes import Outline, chains
from astro_cp._search.neighbours import Neighbourhoods
from astro_cp._search.preparation import prepared
from astro_cp._search.regions import Regions
from astro_cp._search.sharing import is_same_group
from tests.support import associations, complexes, sky
from tests.support.associations import Cloud
from tests.support.samples import SHARED, needs_shared, quietly

STREAM = np.array([-12, -22, -6])


def observations(table):
    data = prepared(astro_cp.Stars.from_table(table), 1, None, use_radial_velocity=True)
    return data.observations, data.rows


def disc_with_a_stream(stars):
    """Return stars within 150 pc, of which a fifth are in a stream of 3 km/s that is everywhere."""
    rng = np.random.default_rng(0)
    places = rng.normal(size=(stars, 3))
    places *= (
        150 * rng.uniform(size=(stars, 1)) ** (1 / 3) / np.linalg.norm(places, axis=1)[:, None]
    )
    velocities = rng.normal(size=(stars, 3)) * [30, 20, 15] + [-11, -22, -7]
    velocities[::5] = STREAM + 3 * rng.normal(size=velocities[::5].shape)
    return associations.observed(Cloud(places, velocities, 0, 0, 0), rng, radial_share=0.6)


def test_a_catalogues_field_suits_a_region_and_is_lent_only_to_precise_stars():
    table = disc_with_a_stream(9000)
    table["parallax"][::40] = np.nan
    table["parallax_error"][table["dec"] < -50] = 3
    stars, _ = observations(table)
    field = CatalogueField(stars, SmoothField.learn(stars, np.ones(9000)), np.ones(9000, bool))
    south, north = np.arange(600), np.arange(8000, 9000)
    assert not field.among(south).field.is_borrowed
    field.among(north[:300])  # Some of the densities are then kept, and some are new.
    lent = field.among(north[::2])
    assert lent.field.is_borrowed
    afresh = Mixture(lent.stars).with_field(lent.field, None)
    assert lent.log_field == pytest.approx(afresh.log_field, abs=1e-5)
    # It does as well as the region's own field, on stars that that has not seen.
    own = Mixture.field_alone(lent.stars, field.streams)
    others = stars.take(north[1::2])
    lent, own = (Mixture(others).with_field(each.field, None).log_field for each in (lent, own))
    assert lent.mean() == pytest.approx(own.mean(), abs=0.02)


def test_a_streams_density_is_the_gaussian_of_what_is_measured():
    stars, _ = observations(disc_with_a_stream(20))
    covariance = np.array([[9, 3, 1], [3, 16, -2], [1, -2, 7]])
    one = np.ones(1)
    streams = Streams(np.array([[5, -10, 2]]), covariance[None], np.zeros((3, 3)), one, one)
    seen = Velocities.of(stars, stars.parallax, np.zeros(len(stars)), streams.drift)
    (densities,) = streams.densities(seen)[1]
    for i, axes in enumerate(stars.axes.transpose(2, 0, 1)):
        size = 3 if stars.radial_weight[i] else 2
        errors = np.diag([0, 0, 1 / (stars.radial_weight[i] or 1)])
        errors[:2, :2] = seen.noise[[[0, 1], [1, 2]], i]
        total = (axes @ covariance @ axes.T + errors)[:size, :size]
        plain = multivariate_normal((axes @ streams.means[0])[:size], total).pdf(
            seen.values[:size, i]
        )
        # A χ² counts up to 52, which keeps single precision from underflowing.
        assert densities[i] == pytest.approx(plain * seen.scale[i] ** 2, rel=1e-6, abs=1e-13)


def test_a_stream_of_the_disc_is_field():
    assert find_moving_groups(disc_with_a_stream(9000)) == []


def test_a_region_keeps_the_faint_stars_that_may_be_in_it():
    table = disc_with_a_stream(6000)
    middle, faint, far = np.argsort(np.abs(table["parallax"] - 10))[:3]
    for row, parallax_error in ((faint, 2), (far, 0.02)):
        table["ra"][row] = table["ra"][middle] + row * 1e-6
        table["dec"][row] = table["dec"][middle]
        table["parallax"][row], table["parallax_error"][row] = 4, parallax_error
    stars, rows = observations(table)
    region = Regions(stars, Neighbourhoods(stars)).holding(np.flatnonzero(rows == middle), 200)
    assert 150 < len(region.rows) < 300
    assert np.isin([middle, faint, far], rows[region.rows]).tolist() == [True, True, False]


def test_a_complex_touches_in_space_and_in_velocity():
    def outline(x, speed):
        return Outline(np.array([x, 0, 0]), 25 * np.eye(3), np.array([0, speed, 0]), np.eye(3))

    outlines = [outline(0, 0), outline(15, 2), outline(30, 4), outline(0, 10), outline(140, 0)]
    assert chains(outlines).tolist() == [0, 0, 0, 1, 2]


def test_the_same_group_shares_most_of_the_smaller():
    assert is_same_group(np.arange(100), np.arange(94, 104))
    assert not is_same_group(np.arange(100), np.arange(95, 105))
    assert not is_same_group(np.arange(100), np.zeros(0, int))


def test_a_distant_group_that_moves_with_a_near_one_is_not_its_tail():
    """At 3 kpc this proper motion is the Hyades' velocity, and the distance is vague."""
    names = ["RAdeg", "DEdeg", "Plx", "pmRA", "pmDE", "e_Plx", "e_pmRA", "e_pmDE"]
    table = astro_cp.datasets.load_hyades_field()
    table = Table(table[(table["Plx"] > 15 * u.mas) | (np.arange(len(table)) % 3 == 0)][names])
    rng = np.random.default_rng(0)
    far = rng.normal([50, 8, -0.1, 2.1, 0, 1, 0.5, 0.5], [1.5, 1.5, 1, 0.5, 0.5, 0, 0, 0], (40, 8))
    for star in far:
        table.add_row(star)
    groups = quietly(find_moving_groups, table)
    assert max(group.members[-40:].mean() for group in groups) > 0.9


def test_tidal_tails_are_not_groups_of_their_own():
    table = complexes.with_tails(2)
    (group,) = quietly(find_moving_groups, table)
    assert complexes.f1(group.members, table["true_member"]) > 0.9


def test_parts_that_cannot_be_fitted_apart_are_flagged(monkeypatch):
    monkeypatch.setattr(subgroups, "_fitted", lambda *_: [])
    whole = quietly(fit_moving_group, complexes.pair(0)[0])
    assert len(whole.subgroups) == 0
    assert "substructure" in whole.flags


@needs_shared
@pytest.mark.filterwarnings("ignore:Left out")
def test_pieces_of_a_rich_cluster_come_together(monkeypatch):
    """In a wide catalogue its first regions would be far smaller than the cluster."""
    monkeypatch.setattr(catalogue, "NEIGHBOURS", 32)
    (m46,) = quietly(find_moving_groups, SHARED / "cones/M46.csv.gz")
    assert m46.members.sum() > 900


@needs_shared
def test_real_neighbours_keep_their_stars():
    table = sky.stars(200)
    places = SkyCoord(np.asarray(table["ra"]), np.asarray(table["dec"]), unit="deg")
    table = table[places.separation(SkyCoord(272, -6, unit="deg", frame="galactic")).deg < 32]
    groups = quietly(find_moving_groups, table)
    found = sky.recovered(sky.clusters(table), [np.flatnonzero(g.members) for g in groups])
    assert set(found) == {"IC_2391", "IC_2602", "NGC_2451A", "Platais_8", "Platais_9"}


def test_labels_have_names_and_do_not_overprint():
    groups = quietly(find_moving_groups, complexes.pair(0, size=80, apart=5)[0])
    crowd = groups._assemble(groups._stars, list(groups) * 15, groups._settings)
    figure = crowd.plot(names=[f"Cluster_{index}" for index in range(len(crowd))])
    figure.canvas.draw()
    on_the_sky, key, *planes = figure.axes
    largest = int(np.argmax(groups.summary["members"]))
    assert f"{largest} Cluster {largest}" in [
        t.get_text() for t in on_the_sky.texts if t.get_visible()
    ]
    assert f"Cluster {largest}" in [text.get_text() for text in key.texts[:8]]
    for ax in (on_the_sky, *planes):
        boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
        assert len(boxes) > 1
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    with pytest.raises(InputError, match="a string for each"):
        groups.plot(names=["one"])


def test_chains_link_every_pair_that_touches():
    rng = np.random.default_rng(0)
    outlines = [
        Outline(rng.uniform(0, 200, 3), np.diag(rng.lognormal(2, 1.5, 3)), np.zeros(3), np.eye(3))
        for _ in range(100)
    ]
    touching = np.array([[a.touches(b) for b in outlines] for a in outlines])
    count, wanted = connected_components(touching)
    assert 10 < count < 90
    np.testing.assert_array_equal(chains(outlines), wanted)
