"""The models of a group's motion, and the choice among them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from astro_cp._base.geometry import Floats, Indices
from astro_cp._base.statistics import SIGNIFICANT
from astro_cp._inference.first_guess import middle_and_radius
from astro_cp._inference.objective import FINE, ROUGH, Objective
from astro_cp._model.group import Group
from astro_cp._model.observations import Observations
from astro_cp._model.place import off_map, on_map
from astro_cp._model.velocity_field import FLOW, HELD

#: A gradient can hide any depth from the proper motions, so the depth is then expected within a
#: factor of two of the width.
_DEPTH_LEEWAY = np.log(2)


@dataclass(frozen=True)
class Solution:
    """A fitted model, beside the most general one that was allowed."""

    kinematics: str
    group: Group
    #: It gives the errors, and the measured gradient. Unless the choice was automatic, it is the
    #: same group.
    general: Group
    #: From the stars' own errors and scatter, and from the errors that they share.
    independent: Floats
    correlated: Floats

    @property
    def covariance(self) -> Floats:
        """The covariance of the general model's parameters."""
        return self.independent + self.correlated

    def covariance_in_use(self) -> Floats:
        """Return the `covariance`, stretched if need be to put the two velocities within 1σ."""
        shift, chi2 = _difference(self.group, self.general, self.independent, "bulk")
        return self.covariance + (1 - 1 / max(chi2, 1)) * np.outer(shift, shift)

    def rigid_covariance(self) -> Floats:
        """Return the covariance that the velocity would have if there could be no gradient."""
        flow = self.group.model.rows(*FLOW)
        flow = flow[np.diag(self.covariance)[flow] > 0]
        weight = np.linalg.inv(self.covariance[np.ix_(flow, flow)])[:3, :3]
        axes = self.group.model.guess.axes
        return axes.T @ np.linalg.inv(weight) @ axes


def generalised(group: Group, members: Observations, kinematics: str) -> Group:
    """Return a classical group as the start for the most general model that is allowed."""
    if kinematics == "rigid":
        return group
    # The gradient turns about the guessed centre, so that moves to where the members are.
    axes, radius = middle_and_radius(members)
    guess = replace(
        group.model.guess,
        axes=axes,
        radius=radius,
        parallax=np.exp(group.values["log_parallax"]),
        depth_leeway=_DEPTH_LEEWAY,
    )
    model = replace(group.model, guess=guess, is_classical=False)
    moved = {"bulk": axes @ group.velocity_at(guess.place)}
    if "centre" in group.values:
        # The odds may peak far from the middle of a wide group, and must stay where they are.
        moved["centre"] = on_map(off_map(group.values["centre"], group.model.guess), guess)
    return model.holding(**dict.fromkeys(HELD.get(kinematics, ()), 0)).group(group.values | moved)


def reconciled(group: Group, members: Observations, objective: Objective) -> Group:
    """Try the expansion that suits these members' radial velocities, and return the better group.

    A rigid fit can follow perspective and take them all for outliers, from where no climb finds
    them. An expansion about the Sun changes them and leaves every proper motion as it is.
    """
    if "expansion" not in group.values or not len(members):
        return group
    gap, mean, variance = group.per_star(members, "radial_gap", "mean", "variance")
    rate = np.median(gap * np.sqrt(mean**2 + variance)) / 1000
    guess, values = group.model.guess, group.values
    expanding = group.changed(
        expansion=values["expansion"] + rate, bulk=values["bulk"] + rate * guess.axes @ guess.place
    )
    return max(group, expanding, key=objective.value)


def solved(objective: Objective, group: Group, kinematics: str, measurements: float) -> Solution:
    """Finish a fit, whose members have about this many components of velocity between them."""
    general = objective.maximised(group, FINE)
    covariance = objective.covariance(general)
    correlated = objective.correlated_covariance(general, covariance)
    if kinematics == "rigid":
        covariance = objective.widened(general, covariance)
    # Each parameter that the data fix takes up one residual, so the scatter comes out too small.
    measured = 1 - np.diag(covariance) / general.model.vectors["prior_width"] ** 2
    measured = np.where(np.diag(covariance) > 0, measured.clip(0), 0)
    inflation = measurements / max(measurements - measured[general.model.rows(*FLOW)].sum(), 1)
    inflation = max(inflation, 1)
    if kinematics != "auto":
        return Solution(kinematics, general, general, inflation * covariance, correlated)
    kinematics, group = "linear", general
    between = rigid = objective.maximised(_restricted(general, covariance, "rigid"), ROUGH)
    # If all the terms together gain less than a single one must, the model between needs no fit.
    if chdtrc(1, 2 * (objective.value(general) - objective.value(rigid)) / inflation) < SIGNIFICANT:
        between = objective.maximised(_restricted(general, covariance, "expanding"), ROUGH)
    for simpler, trial in (("expanding", between), ("rigid", rigid)):
        dropped = general.model.rows(*(n for n in HELD[simpler] if n not in HELD[kinematics]))
        degrees = max(measured[dropped].sum(), 1)
        loss = max(objective.value(group) - objective.value(trial), 0)
        loss *= _unexplained_share(general.vector, covariance, correlated, dropped)
        if chdtrc(degrees, 2 * loss / inflation) < SIGNIFICANT:
            break
        kinematics, group = simpler, trial
    if group is not general:
        covariance = _admitting(group, general, covariance, objective)
        if kinematics == "rigid" and "radial_wings" in group.values:
            # An expansion too small to detect still biases perspective, so where there are radial
            # velocities, they keep the weight that they have in the linear fit.
            line = group.model.guess.axes[2]
            centre = 1000 * np.exp(-general.values["log_parallax"]) * line
            group = group.holding_radial(general.velocity_at(centre) @ line)
        group = objective.maximised(group, FINE)
    return Solution(kinematics, group, general, inflation * covariance, correlated)


def _unexplained_share(
    vector: Floats, independent: Floats, correlated: Floats, rows: Indices
) -> float:
    """Return the share of some terms' χ² that is left once correlated errors are allowed for."""
    terms, block = vector[rows], np.ix_(rows, rows)
    alone, both = (
        terms @ np.linalg.solve(c[block], terms) for c in (independent, independent + correlated)
    )
    return float(both / alone) if alone else 1.0


def _admitting(simpler: Group, general: Group, covariance: Floats, objective: Objective) -> Floats:
    """Stretch the covariance until it excludes a simpler model no more than the likelihood does.

    A gradient along the line of sight can have a sharp peak at one depth of the group, and no
    effect at all at a smaller depth that fits nearly as well.
    """
    shift, apparent = _difference(simpler, general, covariance, *FLOW)
    real = 2 * (objective.value(general) - objective.value(simpler))
    return covariance + max(1 / max(real, 1) - 1 / max(apparent, 1), 0) * np.outer(shift, shift)


def _difference(
    simpler: Group, general: Group, covariance: Floats, *judged: str
) -> tuple[Floats, float]:
    """Return the step from one velocity field to the other, and its χ² in some parameters."""
    flow, rows = general.model.rows(*FLOW), general.model.rows(*judged)
    shift = np.zeros(len(covariance))
    shift[flow] = (general.vector - simpler.vector)[flow]
    return shift, float(shift[rows] @ np.linalg.solve(covariance[np.ix_(rows, rows)], shift[rows]))


def _restricted(general: Group, covariance: Floats, kinematics: str) -> Group:
    """Return a start for a simpler model, with the velocity that suits its missing terms."""
    model = general.model
    held, flow = model.rows(*HELD[kinematics]), model.rows(*FLOW)
    vector = general.vector.copy()
    vector[flow] -= covariance[np.ix_(flow, held)] @ np.linalg.solve(
        covariance[np.ix_(held, held)], vector[held]
    )
    return model.holding(**dict.fromkeys(HELD[kinematics], 0)).group(Group(model, vector).values)
