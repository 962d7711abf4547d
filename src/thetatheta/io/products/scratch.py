"""A matrix on disk that is written by blocks of columns and read by rows."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class ColumnFiles:
    """One raw file per block of ``columns``, so that tasks on several hosts share no file.

    zarr would need a file for each pair of a block and a few rows, and is several times slower.
    """

    folder: Path
    columns: list[slice]

    def write(self, columns: slice, values: np.ndarray) -> None:
        self._path(columns).write_bytes(values.data)

    def read(self, rows: slice, out: np.ndarray) -> None:
        for columns in self.columns:
            with self._path(columns).open("rb") as file:
                file.seek(rows.start * (columns.stop - columns.start) * out.itemsize)
                for piece in out[:, columns]:
                    if file.readinto(piece.view(np.uint8).data) != piece.nbytes:
                        raise OSError(f"{file.name}: this scratch file is cut short.")

    def _path(self, columns: slice) -> Path:
        return self.folder / f"{columns.start}.raw"
