"""The likelihood of each age, and what makes an age less sure than that says."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._base.statistics import ONE_SIGMA
from astro_cp._orbits.age_result import interval, smooth_likelihood
from astro_cp._orbits.birth_cloud import Birth, BirthCloud
from astro_cp._orbits.flow import OLDEST, YOUNGEST
from astro_cp._orbits.members import Members

_COARSE_AGES, _FINE_AGES, _REFINEMENTS = 24, 6, 3
#: The likelihood is sampled finely where its log is within this of the peak.
_WORTH_REFINING = 6.0


@dataclass(frozen=True)
class Profile:
    """The best cloud at each of some ages, in order and closest together at the peak.

    A cloud that has grown little could be older, with a smaller birth and more stir. The profile is
    level over that range of ages, as it should be. The evidence is not, since it favours whichever
    end leaves the birth's shape unmeasured, so it serves only to weigh one history against another.
    """

    births: list[Birth]

    @classmethod
    def of(cls, cloud: BirthCloud) -> Self:
        """Fit on a coarse grid of ages, and then more finely wherever the likelihood is high."""
        births = [cloud.fitted(age) for age in np.geomspace(YOUNGEST, OLDEST, _COARSE_AGES)]
        for _ in range(_REFINEMENTS):
            values = np.array([birth.log_posterior for birth in births])
            high = np.flatnonzero(values > values.max() - _WORTH_REFINING)
            if len(high) > 2 * _FINE_AGES:
                break
            ends = births[max(high[0] - 1, 0)].age, births[min(high[-1] + 1, len(births) - 1)].age
            between = np.geomspace(*ends, _FINE_AGES + 2)[1:-1]
            wanted = [age for age in between if all(abs(age / b.age - 1) > 1e-3 for b in births)]
            after = np.searchsorted([birth.age for birth in births], wanted)
            births += [
                cloud.best_from(age, births[i - 1 : i + 1])
                for age, i in zip(wanted, after, strict=True)
            ]
            births.sort(key=lambda birth: birth.age)
        peak = max(birth.log_posterior for birth in births)
        for i in (*range(1, len(births) - 1), *range(len(births) - 2, 0, -1)):
            before, here, beyond = (birth.log_posterior for birth in births[i - 1 : i + 2])
            # Between its neighbours a smooth peak is no lower than the line that joins them.
            logs = np.log([birth.age for birth in births[i - 1 : i + 2]])
            if here < np.interp(logs[1], logs[::2], [before, beyond]) > peak - _WORTH_REFINING:
                births[i] = cloud.best_from(births[i].age, births[i - 1 : i + 2])
        return cls(births)

    @property
    def best(self) -> Birth:
        """The likeliest of the clouds."""
        return max(self.births, key=lambda birth: birth.log_posterior)

    @property
    def ages(self) -> Floats:
        """The ages that were tried."""
        return np.array([birth.age for birth in self.births])

    @property
    def falls(self) -> Floats:
        """Their log likelihoods, less that of the best."""
        return np.array([birth.log_posterior for birth in self.births]) - self.best.log_posterior

    @property
    def log_evidence(self) -> float:
        """That of any age at all, if each factor in age is as likely as any other."""
        each = np.array([birth.log_evidence for birth in self.births])
        ages, falls = smooth_likelihood(self.ages, each)
        share = np.trapezoid(np.exp(falls), np.log(ages)) / np.log(OLDEST / YOUNGEST)
        return float(each.max() + np.log(share))

    def nearest(self, age: float) -> Birth:
        """Return the cloud whose age is nearest to this."""
        return self.births[np.abs(self.ages - age).argmin()]

    def widening(self, cloud: BirthCloud, members: Members) -> float:
        """Return the factor by which Gaia's correlated errors raise the age's variance σ².

        A change in a star's state moves the peak by σ² times the change in the slope by age.
        """
        likely = interval(self.ages, self.falls, ONE_SIGMA)
        after = np.searchsorted(self.ages, likely).clip(1, len(self.births) - 1)
        younger = self.births[after[0] - 1]
        older = self.births[after[1]]
        pulls = [cloud.pulls(birth.age, birth.vector) for birth in (younger, older)]
        by_age = (pulls[1] - pulls[0]) / (older.age - younger.age)
        error = (likely[1] - likely[0]) / 2
        return 1 + members.correlated_variance(error * by_age)
