"""The group's likelihood and its derivatives. The manual has the equations."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from astro_cp._base.geometry import AU_PER_YEAR, Floats
from astro_cp._model import student
from astro_cp._model.observations import Observations


class Parameters(NamedTuple):
    """What is fitted. Velocities are in km/s, on the axes of the first guess at the centre."""

    east: float
    north: float
    radial: float
    log_dispersion: float
    #: Tail weights, 1/ν, of the proper motions and the radial velocities.
    motion_tail: float
    radial_tail: float
    log_parallax: float
    #: The spread of the parallaxes, as a fraction of their mean.
    log_depth: float
    space_tail: float
    #: The centre's offset from the first guess, and the core's size, in radians.
    centre_east: float
    centre_north: float
    log_radius: float
    #: The odds of membership at the centre, before parallax and motion are known.
    log_odds: float


@dataclass(frozen=True)
class Group:
    """A group with given parameters."""

    #: East, north and outwards at the first guess at the centre.
    axes: Floats
    parameters: Parameters

    @property
    def velocity(self) -> Floats:
        """The Cartesian velocity."""
        return np.array(self.parameters[:3]) @ self.axes

    @property
    def dispersion(self) -> float:
        """The one-dimensional dispersion of the core of the velocity distribution."""
        return float(np.exp(self.parameters.log_dispersion))

    def odds(self, stars: Observations) -> tuple[Floats, Floats]:
        """Return each star's log odds from its place on the sky, and log density as a member."""
        results = np.empty((2, len(stars)))
        for rows, block in stars.blocks():
            terms = _Terms(self, block)
            results[:, rows] = terms.log_odds, terms.log_density
        return results[0], results[1]

    def scores(self, stars: Observations, log_field: Floats | None) -> tuple[Floats, Floats]:
        """Return each star's log likelihood, and its derivatives with shape (parameters, N).

        With ``log_field``, the field's log density at each star, the likelihood is that of the
        mixture over that of the field alone. Without it every star is a member.
        """
        terms = _Terms(self, stars)
        if log_field is None:
            return terms.log_density, terms.derivatives(1.0, 0.0)
        posterior = terms.log_odds + terms.log_density - log_field
        probability = expit(posterior)
        gain = np.logaddexp(0, posterior) - np.logaddexp(0, terms.log_odds)
        return gain, terms.derivatives(probability, probability - expit(terms.log_odds))


class _Terms:
    """The steps from the parameters to each star's densities, kept for the way back."""

    def __init__(self, group: Group, stars: Observations) -> None:
        self.group, self.stars = group, stars
        self.projected = group.velocity @ stars.axes
        self.log_odds = self._sky()
        self.log_density = self._parallax() + self._motion() + self._radial_velocity()

    def _sky(self) -> Floats:
        p = self.group.parameters
        self.towards = np.array([p.centre_east, p.centre_north, 1]) @ self.group.axes
        self.centre = self.towards / np.linalg.norm(self.towards)
        self.chord = self.stars.outwards - self.centre[:, None]
        self.offset2 = np.einsum("in,in->n", self.chord, self.chord) * np.exp(-2 * p.log_radius)
        self.halo = 1 + p.space_tail * self.offset2
        self.log_halo = np.log(self.halo)
        return p.log_odds - (0.5 / p.space_tail + 1) * self.log_halo

    def _parallax(self) -> Floats:
        """Return the density of the measured parallax, and keep the true one's moments."""
        p, weight = self.group.parameters, self.stars.parallax_weight
        self.tail = p.space_tail / (1 + 2 * p.space_tail)
        self.depth2 = (
            np.exp(2 * (p.log_parallax + p.log_depth)) / (1 + 2 * p.space_tail) * self.halo
        )
        self.gap = self.stars.parallax - np.exp(p.log_parallax)
        self.gap_weight = weight / (1 + self.depth2 * weight)
        self.gap2 = self.gap**2 * self.gap_weight
        self.stretch = 1 + self.tail * self.gap2
        self.log_stretch = np.log(self.stretch)
        # A t distribution is a Gaussian whose variance grows for the stars in its tails.
        self.prior_variance = self.depth2 * self.stretch / (1 + self.tail)
        self.shrink = 1 / (1 + self.prior_variance * weight)
        self.mean = self.stars.parallax - self.shrink * self.gap
        self.variance = self.prior_variance * self.shrink
        peak = student.log_norm(self.tail) + 0.5 * np.log(self.gap_weight + (weight == 0))
        return (weight > 0) * peak - (0.5 / self.tail + 0.5) * self.log_stretch

    def _motion(self) -> Floats:
        tail, stars = self.group.parameters.motion_tail, self.stars
        x, y = self.slope = self.projected[:2] / AU_PER_YEAR - stars.coupling
        self.scatter2 = (self.mean**2 + self.variance) * (self.group.dispersion / AU_PER_YEAR) ** 2
        xx = stars.noise[0] + self.scatter2 + self.variance * x * x
        xy = stars.noise[1] + self.variance * x * y
        yy = stars.noise[2] + self.scatter2 + self.variance * y * y
        determinant = np.maximum(xx * yy - xy * xy, 1e-15 * xx * yy)
        dx, dy = stars.free_motion - self.mean * self.slope
        xx, xy, yy = self.inverse = yy / determinant, -xy / determinant, xx / determinant
        self.pull = xx * dx + xy * dy, xy * dx + yy * dy
        self.chi2 = np.maximum(dx * self.pull[0] + dy * self.pull[1], 0)
        self.log_misfit = np.log1p(tail * self.chi2)
        return -np.log(2 * np.pi) - 0.5 * np.log(determinant) - (0.5 / tail + 1) * self.log_misfit

    def _radial_velocity(self) -> Floats:
        tail, density = self.group.parameters.radial_tail, np.zeros(len(self.stars))
        rows = self.with_radial = np.flatnonzero(self.stars.radial_weight)
        self.radial_gap = self.stars.radial_velocity[rows] - self.projected[2, rows]
        self.radial_variance = 1 / self.stars.radial_weight[rows] + self.group.dispersion**2
        density[rows] = student.log_density(self.radial_gap**2, self.radial_variance, tail)
        return density

    def derivatives(self, by_density: Floats | float, by_odds: Floats | float) -> Floats:
        """Apply the chain rule backwards. ``d_x`` is the log density's derivative by x."""
        p, stars = self.group.parameters, self.stars
        d_velocity, d_log_dispersion, d_motion_tail, d_mean, d_variance = self._motion_slopes()
        d_radial_tail = np.zeros(len(stars))
        if len(rows := self.with_radial):
            tail, square = p.radial_tail, self.radial_gap**2 / self.radial_variance
            weight = (1 + tail) / (1 + tail * square)
            pull = weight * self.radial_gap / self.radial_variance
            d_velocity[:, rows] += pull * stars.outwards[:, rows]
            share = self.group.dispersion**2 / self.radial_variance
            d_log_dispersion[rows] += (weight * square - 1) * share
            bend = np.log1p(tail * square) / tail - weight * square
            d_radial_tail[rows] = student.log_norm_slope(tail) + 0.5 / tail * bend

        tail = self.tail
        d_prior = (d_mean * self.gap * stars.parallax_weight + d_variance) * self.shrink**2
        d_stretch = d_prior * self.depth2 / (1 + tail) - (0.5 / tail + 0.5) / self.stretch
        d_gap2 = d_stretch * tail
        d_log_depth2 = d_prior * self.prior_variance
        d_log_depth2 -= (0.5 + d_gap2 * self.gap2) * self.gap_weight * self.depth2
        d_parallax = d_mean * self.shrink - 2 * d_gap2 * self.gap * self.gap_weight
        d_tail = d_stretch * self.gap2 - d_prior * self.prior_variance / (1 + tail)
        d_tail += (
            stars.has_parallax * student.log_norm_slope(tail) + 0.5 / tail**2 * self.log_stretch
        )

        widening = 1 + 2 * p.space_tail
        by_halo = (by_density * d_log_depth2 - by_odds * (0.5 / p.space_tail + 1)) / self.halo
        by_space_tail = by_density * (d_tail / widening - 2 * d_log_depth2) / widening
        by_space_tail += by_odds * 0.5 / p.space_tail**2 * self.log_halo + by_halo * self.offset2
        by_offset2 = by_halo * p.space_tail
        sideways = self.group.axes[:2] - np.outer(self.group.axes[:2] @ self.centre, self.centre)
        sideways *= -2 * np.exp(-2 * p.log_radius) / np.linalg.norm(self.towards)

        scores = np.empty((len(p), len(stars)))
        scores[:3] = self.group.axes @ d_velocity
        scores[3], scores[4], scores[5] = d_log_dispersion, d_motion_tail, d_radial_tail
        scores[6] = d_parallax * np.exp(p.log_parallax) + 2 * d_log_depth2
        scores[7] = 2 * d_log_depth2
        scores[:8] *= by_density
        scores[8] = by_space_tail
        scores[9:11] = by_offset2 * (sideways @ self.chord)
        scores[11], scores[12] = -2 * by_offset2 * self.offset2, by_odds
        return scores

    def _motion_slopes(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        tail = self.group.parameters.motion_tail
        weight = (1 + 2 * tail) / (1 + tail * self.chi2)
        (px, py), (x, y) = self.pull, self.slope
        wx, wy = weight * px, weight * py
        # Twice the derivative by the covariance matrix.
        xx, xy, yy = wx * px - self.inverse[0], wx * py - self.inverse[1], wy * py - self.inverse[2]
        gx, gy, trace = xx * x + xy * y, xy * x + yy * y, xx + yy
        per_parallax2 = trace * (self.group.dispersion / AU_PER_YEAR) ** 2
        d_x, d_y = self.variance * gx + self.mean * wx, self.variance * gy + self.mean * wy
        return (
            d_x / AU_PER_YEAR * self.stars.axes[0] + d_y / AU_PER_YEAR * self.stars.axes[1],
            trace * self.scatter2,
            0.5 / tail * (self.log_misfit / tail - weight * self.chi2),
            wx * x + wy * y + per_parallax2 * self.mean,
            0.5 * (gx * x + gy * y + per_parallax2),
        )
