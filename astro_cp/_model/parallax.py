"""The density of a member's measured parallax, and what that says of the true one."""

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._model import student
from astro_cp._model.observations import Observations
from astro_cp._model.term import Guess, Parameter, Step, Values, term


@term(
    lambda guess: {
        "extra_variance": Parameter(
            0, (0, 0.5 * guess.parallax_error**2), (0, np.inf), 0.5 * guess.parallax_error**2
        )
    }
)
def understated_errors(
    stars: Observations, depth2: Floats, halo: Floats, extra_variance: float
) -> Step:
    """Add a spread of the parallaxes that is not depth, but error beyond what is stated.

    Such a spread leaves the proper motions as they are. Without this term, the fit would take it
    for depth, and invent the gradient that keeps the proper motions so. It widens outwards as the
    depth does, or the gradient would still gain from that.
    """
    apparent = depth2 + extra_variance * halo
    real_share = depth2 / apparent

    def backward(d: Values) -> Values:
        d_apparent = d["depth2"] - d["real_share"] * real_share / apparent
        return {
            "depth2": d_apparent + d["real_share"] / apparent,
            "halo": d_apparent * extra_variance,
            "extra_variance": d_apparent * halo,
        }

    return {"depth2": apparent, "real_share": real_share}, backward


# 1/ν, with the prior of the proper motions' wings.
@term(lambda _: {"parallax_wings": Parameter(0.15, (-0.3, 0.15), (0.005, 1 / 3))})
def wings_of_errors(
    stars: Observations, guess: Guess, depth_wings: float, parallax_wings: float
) -> Step:
    """Give the parallaxes the wings of their errors, as far as those hide the group's depth.

    The wings are the mean of the depth's and the errors', weighted by their variances in a group
    as deep as it is wide. Without this, the errors of a distant cluster's parallaxes would decide
    how far its halo reaches on the sky.
    """
    depth2 = (guess.radius * guess.parallax) ** 2
    share = depth2 / (depth2 + guess.parallax_error**2)

    def backward(d: Values) -> Values:
        return {
            "depth_wings": share * d["depth_wings"],
            "parallax_wings": (1 - share) * d["depth_wings"],
        }

    return {"depth_wings": share * depth_wings + (1 - share) * parallax_wings}, backward


@term()
def true_parallax(
    stars: Observations,
    expected: Floats,
    depth2: Floats,
    depth_wings: float,
    log_density: Floats,
) -> Step:
    """Add the density of the measured parallax, and return the true one's mean and variance.

    The measured ϖ, with the error σ, follows a t distribution about the expected p₀ with the
    squared scale depth² + σ². With s² the depth's variance for this star, the true parallax has

        the mean m = (ϖ s² + p₀ σ²) / (s² + σ²),  and the variance τ² = s² σ² / (s² + σ²).
    """
    wings = depth_wings
    weight = stars.parallax_weight
    measured = np.sign(weight)
    gap = stars.parallax - expected
    gap_weight = weight / (1 + depth2 * weight)
    chi2 = gap**2 * gap_weight
    stretch = 1 + wings * chi2
    log_stretch = np.log(stretch)
    # A t distribution is a Gaussian whose variance grows for the stars in its wings.
    prior_variance = depth2 * stretch / (1 + wings)
    shrink = 1 / (1 + prior_variance * weight)
    power = 0.5 / wings + 0.5
    # A star with no parallax has the density 1.
    peak2 = gap_weight + (1 - measured)
    peak = student.log_norm(wings) + 0.5 * np.log(peak2)

    def backward(d: Values) -> Values:
        share = d["log_density"] * measured
        d_prior = (d["mean"] * gap * weight + d["variance"]) * shrink**2 + d["prior_variance"]
        d_widened = d_prior / (1 + wings)
        d_stretch = d_widened * depth2 - share * power / stretch
        d_gap = d_stretch * wings * gap
        d_gap_weight = d_gap * gap + 0.5 * share / peak2
        d_wings = d_stretch * chi2 - d_widened * prior_variance
        d_wings += share * (student.log_norm_slope(wings) + 0.5 / wings**2 * log_stretch)
        return {
            "expected": d["mean"] * shrink - 2 * d_gap * gap_weight,
            "depth2": d_widened * stretch - d_gap_weight * gap_weight**2,
            "depth_wings": d_wings,
            "log_density": d["log_density"],
        }

    return {
        "log_density": log_density + measured * peak - power * log_stretch,
        "mean": stars.parallax - shrink * gap,
        "variance": prior_variance * shrink,
        "prior_variance": prior_variance,
    }, backward


@term()
def real_depth(
    stars: Observations,
    expected: Floats,
    mean: Floats,
    variance: Floats,
    prior_variance: Floats,
    real_share: Floats,
) -> Step:
    """Take the share of `understated_errors` out of each true parallax again.

    If a share r of the spread is real, m becomes p₀ + r (m − p₀), and τ² becomes
    r² τ² + r (1 − r) s².
    """
    share = real_share
    unsure = real_share * (1 - real_share)

    def backward(d: Values) -> Values:
        by_share = 2 * share * variance + (1 - 2 * share) * prior_variance
        return {
            "expected": d["mean"] * (1 - share),
            "mean": d["mean"] * share,
            "variance": d["variance"] * share**2,
            "prior_variance": d["variance"] * unsure,
            "real_share": d["mean"] * (mean - expected) + d["variance"] * by_share,
        }

    return {
        "mean": expected + share * (mean - expected),
        "variance": share**2 * variance + unsure * prior_variance,
    }, backward
