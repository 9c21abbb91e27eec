"""For each correction to the errors: groups that need it, and a way to take it out."""

from contextlib import nullcontext
from unittest import mock

import numpy as np

from astro_cp import fit_moving_group
from astro_cp._inference import errors, estimates
from tests.support import associations, gaia_cones
from tests.support.groups import velocity_chi2
from tests.support.samples import quietly


def _handful(seed):
    rng = np.random.default_rng([seed, 15])
    cloud = associations.plummer(rng, rng.uniform(40, 150), int(rng.integers(5, 9)))
    table = associations.observed(cloud, rng, radial_share=0.5)
    return table, cloud.velocity, "galactic"


def _expanding(seed):
    rng = np.random.default_rng([seed, 16])
    cloud = associations.flowing("expanding", rng, rng.uniform(60, 300), 80)
    return associations.observed(cloud, rng), cloud.velocity, "galactic"


def _gaia_cluster(seed):
    table = gaia_cones.cone(2000, seed, members=300, field_stars=0, radial_to=16.5)
    return gaia_cones.with_correlated_errors(table, seed), table.meta["velocity"], "icrs"


CORRECTIONS = {
    "degrees of freedom": (_handful, errors, "inflation", lambda *_: 1.0),
    "centre": (_expanding, estimates, "from_the_centre", lambda *_: np.zeros((3, 3))),
    "correlated errors": (_gaia_cluster, errors, "from_correlated_errors", lambda *a: 0 * a[2]),
}


def chi2_with_and_without(name, seed):
    """Return the true velocity's χ² with a correction, and then without it."""
    make, *replacement = CORRECTIONS[name]
    table, truth, frame = make(seed)
    values = []
    for context in (nullcontext(), mock.patch.object(*replacement)):
        with context:
            group = quietly(fit_moving_group, table, field=False, split=False)
        values.append(velocity_chi2(group.transform_to(frame), truth))
    return values
