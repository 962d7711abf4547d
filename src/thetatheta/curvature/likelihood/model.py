"""A model of a secondary spectrum, and the vector of numbers as which the optimiser sees it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from thetatheta.curvature.likelihood.screens import Component, Range, Screen

# The flux has a variance of 1, so no weight needs to change by much more.
_WEIGHT_RANGE = Range(0, np.inf, 5)
# A screen with no weight left is stuck, so one step leaves its core at least this share.
_CORE_FADING = 0.3


@dataclass(frozen=True, eq=False)
class SpectrumModel:
    """Screens and a pedestal, and in ``instrument`` the weights of `Predictor.instrument`."""

    components: tuple[Component, ...]
    instrument: np.ndarray

    @property
    def screens(self) -> list[Screen]:
        return [each for each in self.components if isinstance(each, Screen)]

    def replacing(self, old: Component, *new: Component) -> "SpectrumModel":
        """Return the model with any number of ``new`` components in the place of ``old``."""
        place = self.components.index(old)
        components = (*self.components[:place], *new, *self.components[place + 1 :])
        return replace(self, components=components)

    @cached_property
    def vector(self) -> np.ndarray:
        """Each component's shape and then its weights, and last the instrument's weights."""
        parts = []
        for component in self.components:
            parts += [[getattr(component, name) for name in component.ranges], component.weights]
        return np.concatenate([*parts, self.instrument])

    def at(self, vector: np.ndarray) -> "SpectrumModel":
        """Return the same components with the values in ``vector``."""
        components, start = [], 0
        for component in self.components:
            middle = start + len(component.ranges)
            end = middle + component.weights.size
            shape = dict(zip(component.ranges, vector[start:middle], strict=True))
            components.append(replace(component, weights=vector[middle:end], **shape))
            start = end
        return SpectrumModel(tuple(components), vector[start:])

    def span_of(self, component: Component) -> slice:
        """Return where a component's numbers are in `vector`."""
        sizes = [len(each.ranges) + each.weights.size for each in self.components]
        place = self.components.index(component)
        return slice(sum(sizes[:place]), sum(sizes[: place + 1]))

    def index_of(self, component: Component, name: str) -> int:
        """Return where one parameter of a component's shape is in `vector`."""
        return self.span_of(component).start + list(component.ranges).index(name)

    @cached_property
    def limits(self) -> np.ndarray:
        """The `Range` of each number in `vector`, as [(low, high, largest step), number]."""
        rows: list[Range] = []
        for component in self.components:
            rows += [*component.ranges.values(), *[_WEIGHT_RANGE] * component.weights.size]
        limits = np.array(rows + [_WEIGHT_RANGE] * self.instrument.size).T
        for screen in self.screens:
            if not screen.has_free_core:
                limits[:2, self.span_of(screen).start + len(screen.ranges)] = screen.weights[0]
        return limits

    @property
    def step_limits(self) -> np.ndarray:
        """The `limits` that hold for one step of a fit."""
        limits = self.limits.copy()
        for screen in self.screens:
            core = self.span_of(screen).start + len(screen.ranges)
            limits[0, core] = max(limits[0, core], _CORE_FADING * screen.weights[0])
        return limits

    @property
    def is_weight(self) -> np.ndarray:
        return self.limits[2] == _WEIGHT_RANGE.largest_step
