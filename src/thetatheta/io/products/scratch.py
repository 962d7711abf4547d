"""A matrix that is written by blocks of columns and read by rows, in memory or on disk."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np


class InMemory:
    """The matrix as one array. It has the methods of `ColumnFiles`."""

    def __init__(self, columns: list[slice], rows: int, dtype: np.dtype) -> None:
        self.columns, self._values = columns, np.empty((rows, columns[-1].stop), dtype)

    @contextmanager
    def writing(self, columns: slice) -> Iterator[np.ndarray]:
        yield self._values[:, columns]

    def read(self, rows: slice) -> np.ndarray:
        return self._values[rows]


class ColumnFiles:
    """One raw file per block of ``columns``, so that tasks on several hosts share no file.

    zarr would need a file for each pair of a block and a few rows, and is several times slower.
    """

    def __init__(self, folder: Path, columns: list[slice], rows: int, dtype: np.dtype) -> None:
        self.columns, self._folder, self._rows, self._dtype = columns, folder, rows, dtype
        folder.mkdir()

    @contextmanager
    def writing(self, columns: slice) -> Iterator[np.ndarray]:
        """Yield an array to fill with one block of columns, and then store it."""
        yield (values := np.empty((self._rows, columns.stop - columns.start), self._dtype))
        self._path(columns).write_bytes(values.data)

    def read(self, rows: slice) -> np.ndarray:
        """Return some whole rows."""
        out = np.empty((rows.stop - rows.start, self.columns[-1].stop), self._dtype)
        for columns in self.columns:
            with self._path(columns).open("rb") as file:
                file.seek(rows.start * (columns.stop - columns.start) * out.itemsize)
                for piece in out[:, columns]:
                    if file.readinto(piece.view(np.uint8).data) != piece.nbytes:
                        raise OSError(f"{file.name}: this scratch file is cut short.")
        return out

    def _path(self, columns: slice) -> Path:
        return self._folder / f"{columns.start}.raw"


Halfway = InMemory | ColumnFiles
