"""Reduce an array with further axes, such as one of polarisations, to the total intensity."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from thetatheta.core.errors import InputError

POLARISATION_NAMES = ("pol", "pols", "polarisation", "polarization", "stokes", "corr")
# The products that add up to the total intensity.
_TOTALS = (("I",), ("XX", "YY"), ("RR", "LL"), ("AA", "BB"))


@dataclass(frozen=True)
class Planes:
    """Where an array of this ``shape`` has its two ``main`` axes, and any of ``polarisations``.

    ``names`` are the polarisations', if the file has them. Every other axis has a length of 1.
    """

    shape: tuple[int, ...]
    main: tuple[int, ...]
    polarisations: int | None = None
    names: tuple[str, ...] = ()

    def total(
        self, load: Callable[[tuple[Any, ...]], np.ndarray], place: tuple[slice, slice]
    ) -> tuple[np.ndarray, tuple[str, ...]]:
        """Return the total intensity in a ``place`` of the main axes, and a note on how."""

        def plane(polarisation: int) -> np.ndarray:
            index: dict[int | None, Any] = dict(zip(self.main, place, strict=True))
            index[self.polarisations] = polarisation
            return np.asarray(load(tuple(index.get(axis, 0) for axis in range(len(self.shape)))))

        first = plane(0)
        if self.polarisations is None:
            return first, ()
        chosen, words = self._chosen(plane, np.iscomplexobj(first))
        planes = [(first if index == 0 else plane(index)).real for index in chosen]
        total = np.sum(planes, axis=0, dtype=np.result_type(planes[0], np.float32))
        return total, (f"took {words}",)

    def _chosen(
        self, plane: Callable[[int], np.ndarray], is_complex: bool
    ) -> tuple[list[int], str]:
        """Return the polarisations that add up to the total intensity, and what they are."""
        assert self.polarisations is not None
        count = self.shape[self.polarisations]
        if len(self.names) == count:
            for wanted in _TOTALS:
                if set(wanted) <= set(self.names):
                    words = f"{' + '.join(wanted)} of the polarisations"
                    return [self.names.index(name) for name in wanted], words
            raise InputError(f"the polarisations {', '.join(self.names)} give no total intensity.")
        if count == 2:
            return [0, 1], "the axis of length 2 for polarisations, and their sum"
        if not is_complex:
            raise InputError(
                "the four polarisations could be Stokes parameters or products. Name them in an "
                "array 'polarisation', such as I, Q, U, V or XX, XY, YX, YY."
            )
        # The second feed's own power is brighter than its product with the first.
        second = max((3, 1), key=lambda index: np.nansum(plane(index).real))
        order = "XX, XY, YX, YY" if second == 3 else "XX, YY, XY, YX"
        return [0, second], f"the polarisations for {order}, and the real part of XX + YY"


def planes_of(
    shape: tuple[int, ...], labels: tuple[str, ...], lengths: list[int], names: tuple[str, ...]
) -> Planes | None:
    """Tell an array's axes apart, or return None if they cannot be.

    ``labels`` are those of its axes, and ``lengths`` those of the times and frequencies.
    """
    if len(shape) == 2:
        return Planes(shape, (0, 1))
    long = [axis for axis, size in enumerate(shape) if size > 1]
    if len(long) == 2:
        return Planes(shape, tuple(long))
    possible = [axis for axis in long if shape[axis] in (2, 4)]
    labelled = [axis for axis in possible if labels and labels[axis].lower() in POLARISATION_NAMES]
    if len(possible) > 1:
        possible = labelled or [axis for axis in possible if shape[axis] not in lengths]
    if len(long) != 3 or len(possible) != 1:
        return None
    return Planes(shape, tuple(axis for axis in long if axis != possible[0]), possible[0], names)
