"""Where members are: a Student-t cloud on the sky and in parallax."""

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import dot, each_times, transformed
from astro_cp._model.term import Guess, Parameter, Step, Values, term


def on_map(directions: Floats, guess: Guess) -> Floats:
    """Return places in radians on Lambert's equal-area map round the guessed centre."""
    local = transformed(guess.axes, directions)
    return local[:2] * np.sqrt(2 / np.maximum(1 + local[2], 1e-9))


def off_map(place: Floats, guess: Guess) -> Floats:
    """Return the direction at one place of `on_map`."""
    height = max(1 - float(place @ place) / 2, -1.0)
    return np.append(place * np.sqrt((1 + height) / 2), height) @ guess.axes


@term(
    lambda guess: {
        "centre": Parameter(np.zeros(2), (0, 1), step=guess.radius),
        "log_radius": Parameter(
            np.log(guess.radius), (np.log(guess.radius), 3), (np.log(1e-5), np.log(10))
        ),
    }
)
def sky_offset(stars: Observations, place: Floats, centre: Floats, log_radius: float) -> Step:
    """Return each star's offset from the centre, in radii, from its ``place`` on the map."""
    radius = np.exp(log_radius)
    x, y = offset = (place - centre) / radius

    def backward(d: Values) -> Values:
        dx, dy = d["offset"]
        return {"centre": d["offset"] / -radius, "log_radius": -dx * x - dy * y}

    return {"offset": offset}, backward


@term(lambda _: {"elongation": Parameter(np.zeros(2), (0, 0.3))})
def sky_ellipse(stars: Observations, offset: Floats, elongation: Floats) -> Step:
    """Make the circle an ellipse of the same area. An elongation of 0.35 is two to one."""
    x, y = offset
    plus, cross = elongation
    mean = np.sqrt(1 + plus**2 + cross**2)
    squeeze = np.array([[mean - plus, -cross], [-cross, mean + plus]])

    def backward(d: Values) -> Values:
        dx, dy = d["offset"]
        xx = dx * x
        yy = dy * y
        d_elongation = elongation / mean * (xx + yy) - np.array([xx - yy, dx * y + dy * x])
        return {"offset": each_times(squeeze, d["offset"]), "elongation": d_elongation}

    return {"offset": each_times(squeeze, offset)}, backward


@term(lambda _: {"log_central_odds": Parameter(0, (0, 10), (-20, 15))})
def sky_odds(
    stars: Observations, offset: Floats, space_wings: float, log_central_odds: float
) -> Step:
    """Return the odds of membership from the place on the sky alone.

    At θ radii from the centre, and with wings of 1/ν, w = w₀ (1 + θ²/ν)^(−(ν + 2)/2). The bracket
    is returned as ``halo``.
    """
    offset2 = offset[0] ** 2 + offset[1] ** 2
    halo = 1 + space_wings * offset2
    power = 0.5 / space_wings + 1
    log_halo = np.log(halo)

    def backward(d: Values) -> Values:
        d_halo = d["halo"] - d["log_odds"] * power / halo
        return {
            "offset": 2 * space_wings * d_halo * offset,
            "space_wings": d_halo * offset2 + d["log_odds"] * 0.5 / space_wings**2 * log_halo,
            "log_central_odds": d["log_odds"],
        }

    return {"log_odds": log_central_odds - power * log_halo, "halo": halo}, backward


@term(
    lambda guess: {
        "log_parallax": Parameter(
            np.log(guess.parallax),
            (np.log(guess.parallax), 1),
            (np.log(guess.parallax) - 3, np.log(guess.parallax) + 3),
        ),
        # The spread of the parallaxes, as a fraction of their mean.
        "log_depth": Parameter(
            np.log(np.clip(guess.radius, 0.01, 0.2)),
            (np.log(guess.radius), guess.depth_leeway),
            (np.log(1e-4), 0),
        ),
        # 1/ν. Wings can also soak up field stars, so the prior admits them only on evidence.
        "space_wings": Parameter(0.5, (-1.5, 0.45), (0.01, 1)),
    }
)
def depth(
    stars: Observations, log_parallax: float, log_depth: float, space_wings: float, halo: Floats
) -> Step:
    """Return the t distribution of true parallaxes on each line of sight through the cloud.

    A slice of a t cloud at θ radii has ν + 2 degrees of freedom, and for the mean parallax p₀ the
    squared scale (p₀ × depth)² (ν + θ²) / (ν + 2).
    """
    widening = 1 + 2 * space_wings
    expected = np.exp(log_parallax)
    depth2 = np.exp(2 * (log_parallax + log_depth)) / widening * halo

    def backward(d: Values) -> Values:
        d_log_depth2 = d["depth2"] * depth2
        return {
            "log_parallax": d["expected"] * expected + 2 * d_log_depth2,
            "log_depth": 2 * d_log_depth2,
            "space_wings": (d["depth_wings"] / widening - 2 * d_log_depth2) / widening,
            "halo": d_log_depth2 / halo,
        }

    return {"expected": expected, "depth2": depth2, "depth_wings": space_wings / widening}, backward


@term(lambda _: {"tilt": Parameter(np.zeros(2), (0, 1))})
def tilted_depth(
    stars: Observations, place: Floats, expected: Floats, depth2: Floats, tilt: Floats
) -> Step:
    """Let the distance change across the sky, which completes the ellipsoid.

    At the place x on the map, every true parallax is multiplied by exp(tilt · x).
    """
    factor = np.exp(dot(tilt, place))

    def backward(d: Values) -> Values:
        d_expected = d["expected"] * factor
        d_depth2 = d["depth2"] * factor**2
        d_tilt = (d_expected * expected + 2 * d_depth2 * depth2) * place
        return {"expected": d_expected, "depth2": d_depth2, "tilt": d_tilt}

    return {"expected": expected * factor, "depth2": depth2 * factor**2}, backward
