import astropy.units as u
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.quiver import Quiver

from astro_cp import InputError, plotting, reproduce_hyades
from tests.support.samples import KM_S, find, group

SEARCH_PLOTS = ["sky", "poles", "chi2_map", "residuals", "rejection", "parallaxes"]
PLACES = {"plain": (67, 16), "across 0": (0, -5), "north pole": (0, 90), "south pole": (10, -85)}


def line(ax, label):
    return next(drawn for drawn in ax.lines if drawn.get_label().startswith(label))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("name", SEARCH_PLOTS)
def test_each_plot_draws_on_the_given_axes(name, place):
    result = find(group(center=PLACES[place], point=(40, 30), dispersion=1.3))
    figure, ax = pyplot.subplots()
    assert getattr(plotting, f"plot_{name}")(result, ax=ax) is ax
    figure.canvas.draw()
    assert pyplot.get_fignums() == [figure.number]
    if name in SEARCH_PLOTS[:3]:
        assert ax.xaxis_inverted()
        assert ax.get_xlabel().endswith("(deg)")
        assert ax.get_ylabel().endswith("(deg)")


@pytest.mark.parametrize("place", PLACES)
def test_the_group_stays_in_one_piece_and_its_arrows_follow_the_circles(place):
    lon, lat = PLACES[place]
    result = find(group(20, (lon, lat), (lon + 30, lat * 0.6), noise=False))
    ax = plotting.plot_sky(result)
    members, point = line(ax, "members").get_xydata(), line(ax, "convergent").get_xydata()
    assert np.ptp(members, axis=0).max() < 22
    inside = ax.transLimits.transform(np.concatenate([members, point]))
    assert ((inside > 0) & (inside < 1)).all()
    circles = line(ax, "some great circles").get_xydata().reshape(20, -1, 2)
    assert (np.nanmin(np.linalg.norm(circles - point, axis=-1), axis=1) < 0.5).all()
    (arrows,) = (drawn for drawn in ax.collections if isinstance(drawn, Quiver))
    heading = (circles[:, 1] - circles[:, 0]) @ (1, 1j)
    assert np.abs(np.angle((arrows.U + 1j * arrows.V) / heading)).max() < 0.02


def test_longitude_labels_wrap():
    ax = plotting.plot_sky(find(group(center=(0, 0), point=(20, 0))))
    ax.figure.canvas.draw()
    assert {"350", "0", "10"} <= {label.get_text() for label in ax.get_xticklabels()}


def test_large_samples_are_thinned_and_say_so():
    result = find(group(30_000), epsilon_min=0)
    assert line(plotting.plot_sky(result), "members").get_label() == "members (20,000 of 30,000)"


def test_pages():
    report = reproduce_hyades()
    assert len(report.plot().axes) == 5
    assert len(report.result.plot().axes) == 6
    assert len(find(group()).transform_to("galactic").plot().axes) == 6


def test_whole_chi2_map():
    ax = plotting.plot_chi2_map(find(group()), radius=90 * u.deg)
    assert max(ax.get_xlim()) - min(ax.get_xlim()) > 170


def test_bad_requests():
    with pytest.raises(InputError, match="not a Table"):
        plotting.plot_sky(group())
    table = group()
    del table["parallax"]
    with pytest.raises(InputError, match="measured and a kinematic"):
        plotting.plot_parallaxes(find(table, distance=46 * u.pc), speed=46 * KM_S)
