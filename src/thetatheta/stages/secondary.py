"""dynamic.zarr → secondary.zarr"""

from dataclasses import asdict
from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.io.products.failures import recording_failure
from thetatheta.io.products.records import read_record, with_settings


def run(settings: Settings, dynamic: Path, secondary: Path) -> None:
    """Transform a cleaned dynamic spectrum, in chunks."""
    from thetatheta.io.products.streamed_secondary import transform_store

    record = with_settings(read_record(dynamic), secondary=asdict(settings.secondary))
    with recording_failure(record, secondary):
        transform_store(dynamic, settings, record, secondary)
