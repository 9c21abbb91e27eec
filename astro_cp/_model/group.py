"""A group's likelihood, put together from terms. The manual has the equations."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from astro_cp._base.geometry import Floats, Indices
from astro_cp._model import parallax, place, proper_motion, radial_velocity, scatter, velocity_field
from astro_cp._model.mixture import among_field
from astro_cp._model.observations import Observations
from astro_cp._model.term import Guess, Parameter, Term, Values

#: Every term of a member's density, in the order of evaluation.
TERMS = (
    place.sky_offset,
    place.sky_ellipse,
    place.sky_odds,
    place.depth,
    place.tilted_depth,
    parallax.understated_errors,
    parallax.true_parallax,
    parallax.real_depth,
    velocity_field.bulk_motion,
    velocity_field.linear_flow,
    scatter.round_scatter,
    scatter.ellipsoidal_scatter,
    proper_motion.predicted_motion,
    proper_motion.motion_density,
    proper_motion.inside_cut,
    radial_velocity.predicted_radial_velocity,
    radial_velocity.radial_density,
)
#: What the classical moving cluster, which is round and has one velocity, does without.
REFINEMENTS = (
    place.sky_ellipse,
    place.tilted_depth,
    parallax.understated_errors,
    parallax.real_depth,
    velocity_field.linear_flow,
    scatter.ellipsoidal_scatter,
)
#: With no field, the places on the sky say nothing.
ON_THE_SKY = (place.sky_offset, place.sky_ellipse, place.sky_odds)
CUT = (proper_motion.inside_cut,)
RADIAL = (radial_velocity.predicted_radial_velocity, radial_velocity.radial_density)


@dataclass(frozen=True)
class Model:
    """A choice of terms, whose parameters are laid out in one vector."""

    guess: Guess
    #: The terms that are not used.
    without: tuple[Term, ...]
    #: Bounds that replace those which the terms declare. Equal ones hold a parameter.
    bounds: Mapping[str, tuple[Any, Any]]
    #: Whether it does without the `REFINEMENTS` too.
    is_classical: bool = True

    @cached_property
    def terms(self) -> list[Term]:
        """The terms that are used."""
        unused = self.without + REFINEMENTS * self.is_classical
        return [term for term in TERMS if term not in unused]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter, by name."""
        return {
            name: parameter._replace(bounds=self.bounds.get(name, parameter.bounds))
            for term in self.terms
            for name, parameter in term.parameters(self.guess).items()
        }

    @cached_property
    def index(self) -> dict[str, Any]:
        """Where each parameter is in the vector."""
        index, first = {}, 0
        for name, parameter in self.parameters.items():
            size = np.size(parameter.start)
            index[name] = slice(first, first + size) if np.ndim(parameter.start) else first
            first += size
        return index

    @cached_property
    def vectors(self) -> dict[str, Floats]:
        """Each field of the `parameters`, laid out as the vector is."""
        names = "start", "prior_mean", "prior_width", "low", "high", "step"
        columns = [
            np.broadcast_arrays(np.atleast_1d(p.start), *p.prior, *p.bounds, p.step)
            for p in self.parameters.values()
        ]
        return dict(zip(names, np.hstack(columns).astype(float), strict=True))

    def rows(self, *names: str) -> Indices:
        """Return the places in the vector of those of these parameters that the model has."""
        places = np.arange(len(self.vectors["start"]))
        return np.hstack([places[:0], *(places[self.index[n]] for n in names if n in self.index)])

    def holding(self, **values: Any) -> "Model":
        """Return the model with some parameters held at given values."""
        return replace(self, bounds={**self.bounds, **{k: (v, v) for k, v in values.items()}})

    def group(self, values: Mapping[str, Any]) -> "Group":
        """Return a group with these values, or else the parameters' starts, within the bounds."""
        vector = np.hstack([values.get(name, p.start) for name, p in self.parameters.items()])
        return Group(self, np.clip(vector, self.vectors["low"], self.vectors["high"]))


@dataclass(frozen=True)
class Group:
    """A model with values for its parameters."""

    model: Model
    vector: Floats

    @cached_property
    def values(self) -> Values:
        """The parameters, by name."""
        return {name: self.vector[index] for name, index in self.model.index.items()}

    def changed(self, **values: Any) -> "Group":
        """Return the group with other values of some parameters."""
        return self.model.group(self.values | values)

    def holding_radial(self, velocity: float) -> "Group":
        """Return the group with its velocity along the line of sight held at a value."""
        bounds = {"bulk": ([-np.inf, -np.inf, velocity], [np.inf, np.inf, velocity])}
        return replace(self.model, bounds={**self.model.bounds, **bounds}).group(self.values)

    @property
    def gradient(self) -> Floats:
        """T, in km/s/pc."""
        terms = self.vector[self.model.rows("expansion", "rotation", "shear")]
        return velocity_field.gradient_of(terms) if len(terms) else np.zeros((3, 3))

    def velocity_at(self, position: Floats) -> Floats:
        """Return the Cartesian velocity at a position in pc."""
        guess = self.model.guess
        return self.values["bulk"] @ guess.axes + self.gradient @ (position - guess.place)

    @property
    def dispersion(self) -> float:
        """The rms over three axes of the core of the velocity scatter."""
        return float(np.exp(self.values["log_dispersion"]))

    def per_star(self, stars: Observations, *names: str) -> list[Floats]:
        """Return some of the values that the terms work out for each star."""
        blocks = [
            [values[name] for name in names]
            for values in (self._forward(block)[0] for _, block in stars.blocks())
        ]
        return [np.concatenate(pieces, axis=-1) for pieces in zip(*blocks, strict=True)]

    def odds(self, stars: Observations) -> list[Floats]:
        """Return each star's log odds from its place on the sky, and log density as a member."""
        return self.per_star(stars, "log_odds", "log_density")

    def scores(
        self, stars: Observations, log_field: Floats | None, log_rest: Any = 0.0
    ) -> tuple[Floats, Floats]:
        """Return each star's log likelihood, and its derivatives with shape (parameters, N).

        With ``log_field``, the field's log density at each star, the likelihood is that of the
        mixture over that of the field alone. Without it every star is a member.
        """
        values, steps = self._forward(stars, log_field, log_rest)
        slopes: Values = {"log_density": np.ones(len(stars))}
        for outputs, backward in reversed(steps):
            d = defaultdict(float, {name: slopes.pop(name) for name in outputs if name in slopes})
            for name, slope in backward(d).items():
                slopes[name] = slopes[name] + slope if name in slopes else slope
        return values["log_density"], np.vstack([slopes[name] for name in self.model.index])

    def _forward(
        self, stars: Observations, log_field: Floats | None = None, log_rest: Any = 0.0
    ) -> tuple[Values, list[Any]]:
        values = (
            self.constants(stars) | self.values | {"log_field": log_field, "log_rest": log_rest}
        )
        steps = []
        for term in self.model.terms + [among_field] * (log_field is not None):
            outputs, backward = term.formula(stars, *(values[name] for name in term.inputs))
            values |= outputs
            steps.append((outputs, backward))
        return values, steps

    def constants(self, stars: Observations) -> Values:
        """Return the values that hold until a term replaces them."""
        return {
            "guess": self.model.guess,
            "log_density": np.zeros(len(stars)),
            "halo": np.ones(len(stars)),
            "drift": np.zeros((3, len(stars))),
        }
