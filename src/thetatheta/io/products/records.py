"""What every product says of itself, whether it is a zarr store or a JSON file."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

from thetatheta._version import __version__
from thetatheta.core.errors import InputError, UnreachableError
from thetatheta.core.settings import Reading, Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.readers.extent import linked_files, own_files

FORMAT_VERSION = 2

Record = dict[str, Any]


def first_record(file: Path, settings: Reading = Settings.read) -> Record:
    """Start the record of an input file. Later stages add to it."""
    return stamped({"file": str(file), "sha256": checksum(file, settings), "settings": {}})


def checksum(file: Path, settings: Reading = Settings.read) -> str | None:
    """Return the SHA-256 of a file and of all that it takes arrays from, or None if unreadable."""
    digest = hashlib.sha256()
    try:
        for part in [*own_files(file), *filter(Path.exists, linked_files(file, settings))]:
            with part.open("rb") as stream:
                hashlib.file_digest(stream, lambda: digest)
    except OSError:
        # The reader meets the same error, and reports it.
        return None
    return digest.hexdigest()


def stamped(record: Record) -> Record:
    """Return a record with the versions of the format and of thetatheta."""
    return {**record, "format_version": FORMAT_VERSION, "thetatheta_version": __version__}


def with_settings(record: Record, **sections: Any) -> Record:
    """Return a record with further sections of the settings."""
    return stamped({**record, "settings": {**record["settings"], **sections}})


def is_product(store: Path) -> bool:
    """Whether a zarr store says that it is one of ours."""
    metadata = store / "zarr.json"
    return metadata.is_file() and b'"thetatheta_version"' in metadata.read_bytes()


def read_record(path: Path) -> Record:
    """Return a JSON product, or a store's attributes without loading zarr."""
    try:
        if path.is_dir():
            record = json.loads((path / "zarr.json").read_bytes())["attributes"]
        else:
            record = json.loads(path.read_bytes())
        version = record["format_version"]
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        kind = UnreachableError if isinstance(error, FileNotFoundError) else InputError
        raise kind(f"{path}: not a product of thetatheta, or damaged ({error!r}).") from error
    require_known_format(version, path)
    return record


def require_known_format(version: int, path: Path) -> None:
    """Refuse a product that a later release wrote in a newer format."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: written in format {version}, but this thetatheta ({__version__}) reads "
            f"formats up to {FORMAT_VERSION}. Upgrade thetatheta."
        )


def write_record(record: Record, path: Path) -> None:
    with atomically(path) as partial:
        partial.write_text(to_json(record) + "\n")


def to_json(value: Any) -> str:
    """Return strict JSON, in which numbers that are not finite are null."""
    return json.dumps(_finite(value), indent=1, allow_nan=False)


def _finite(value: Any) -> Any:
    """Return nested values with None in place of the numbers that are not finite."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
