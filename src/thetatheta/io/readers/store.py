"""A ``dynamic.zarr`` of ours, as an input."""

from pathlib import Path

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Reading
from thetatheta.io.products.store import load_dynamic, open_array, usable_record
from thetatheta.io.readers.arrays import check_size


def read_store(path: Path, settings: Reading) -> DynamicSpectrum:
    usable_record(path)
    if not (path / "flux").is_dir():
        raise InputError("this store holds no flux; give a dynamic.zarr.")
    check_size(open_array(path, "flux").shape, settings)
    return load_dynamic(path)
