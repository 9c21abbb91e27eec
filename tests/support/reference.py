"""The paper's loop, written plainly: the reference for the tests and the benchmark's baseline.

It shares no code with the package. The whole 1° grid is evaluated again for every rejected star.
"""

import numpy as np
from scipy import optimize, stats

A = 4.740470446


def unit_vector(lon, lat):
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def pole_forms(stars, method, scatter):
    """Return a and B for each star, leaving out the position errors, which are negligible."""
    coord = stars.transform_to("icrs").coord
    lon, lat = coord.ra.rad, coord.dec.rad
    east = unit_vector(lon + np.pi / 2, 0 * lat)
    north = unit_vector(lon, lat + np.pi / 2)
    motion = coord.pm_ra_cosdec.value[:, None] * east + coord.pm_dec.value[:, None] * north
    place = unit_vector(lon, lat)
    a = np.cross(place, motion)
    jacobian = np.stack([np.cross(place, east), np.cross(place, north)], axis=-1)
    covariance = stars.transform_to("icrs").covariance[:, 3:, 3:]
    t = np.linalg.norm(a, axis=1) / np.sqrt(np.trace(covariance, axis1=1, axis2=2) + scatter**2)
    if method == "galli":
        length = np.linalg.norm(a, axis=1)[:, None, None]
        a = a / length[:, 0]
        jacobian = (np.eye(3) - a[:, :, None] * a[:, None, :]) / length @ jacobian
    b = jacobian @ (covariance + scatter**2 * np.eye(2)) @ jacobian.transpose(0, 2, 1)
    return a, b, t, motion


def residuals(points, a, b):
    outer = (points[..., :, None] * points[..., None, :]).reshape(*points.shape[:-1], 9)
    return points @ a.T / np.sqrt(np.maximum(outer @ b.reshape(-1, 9).T, 1e-300))


def plain_search(stars, method="galli", dispersion=1.0, distance=100.0, epsilon_min=0.954):
    """Return the convergent point as an ICRS unit vector, the members and X²."""
    a, b, t, motion = pole_forms(stars, method, 1000 * dispersion / (A * distance))
    lon, lat = np.radians(np.mgrid[0.5:360, 0.5:90].reshape(2, -1))
    grid = unit_vector(lon, lat)
    members = t > 1.7
    while True:
        forms = a[members], b[members]
        best = np.argmin((residuals(grid, *forms) ** 2).sum(axis=1))
        fit = optimize.least_squares(
            lambda angles, *forms: residuals(unit_vector(*angles), *forms),
            [lon[best], lat[best]],
            args=forms,
            method="lm",
            xtol=1e-12,
            ftol=1e-12,
        )
        if stats.chi2.sf(2 * fit.cost, members.sum() - 2) >= epsilon_min or members.sum() == 3:
            break
        members[np.flatnonzero(members)[np.argmax(np.abs(fit.fun))]] = False
    point = unit_vector(*fit.x)
    return point * np.sign(np.sign(motion[members] @ point).sum() + 0.5), members, 2 * fit.cost
