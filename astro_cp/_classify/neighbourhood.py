"""Some known groups with a field, and each star's probability of belonging to each."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import softmax

from astro_cp._base.geometry import Floats
from astro_cp._classify.known_field import KnownField
from astro_cp._classify.known_group import KnownGroup
from astro_cp._model.observations import Observations

BUNDLED_FILE = Path(__file__).parents[1] / "datasets" / "data" / "nearby_groups.json"


@dataclass(frozen=True)
class Neighbourhood:
    """The groups' counts and the field's density are those of one catalogue."""

    groups: Sequence[KnownGroup]
    field: KnownField

    def probabilities(self, stars: Observations) -> Floats:
        """Return each group's rate over the sum of all the rates, and last the field's.

        The stars are on Galactic axes. The shape is (groups + 1, stars).
        """
        probabilities = np.empty((len(self.groups) + 1, len(stars)))
        for rows, block in stars.blocks():
            rates = [*(group.log_rate(block) for group in self.groups), self.field.log_rate(block)]
            probabilities[:, rows] = softmax(rates, axis=0)
        return probabilities


@cache
def bundled() -> Neighbourhood:
    """Return the groups within 200 pc, and the field."""
    stored = json.loads(BUNDLED_FILE.read_text(encoding="utf-8"))
    groups = [KnownGroup.restored(group) for group in stored["groups"]]
    return Neighbourhood(groups, KnownField.restored(stored["field"]))
