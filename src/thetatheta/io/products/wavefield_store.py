"""wavefield.zarr: the field, its conjugate, and its images."""

from pathlib import Path

import astropy.units as u
from astropy.table import QTable

from thetatheta.core.wavefield import ConjugateField, Wavefield
from thetatheta.holography.description import of_bare_field
from thetatheta.io.products.records import Record
from thetatheta.io.products.store import get, has_array, new_store, put, usable_record

_TEST = ("unexplained", "unexplained_by_fill", "unexplained_noise")
# Each table's dimension, which its arrays' names begin with, and its columns.
_TABLES = {
    "image": ("doppler", "delay", "amplitude", "significance", "theta", "gamma", "parabola"),
    "parabola": ("eta", "doppler", "delay", "images", "departure"),
}


def save_wavefield(field: Wavefield, record: Record, path: Path) -> None:
    """Write the store. Its record gets the field's test, under ``wavefield``."""
    conjugate = field.conjugate
    assert conjugate is not None and field.images is not None and field.parabolas is not None
    test = {name: getattr(field, name) for name in (*_TEST, "trusted", "message")}
    # JSON has no NaN.
    test = {name: value if value == value else None for name, value in test.items()}
    axes = {"time": field.time, "frequency": field.frequency}
    axes |= {"doppler": conjugate.doppler, "delay": conjugate.delay}
    with new_store(path, record | {"wavefield": test}, **axes) as group:
        put(group, "wavefield", field.values, ("time", "frequency"))
        put(group, "conjugate", conjugate.values, ("doppler", "delay"))
        for dimension, table in {"image": field.images, "parabola": field.parabolas}.items():
            for name in _TABLES[dimension]:
                put(group, f"{dimension}_{name}", table[name], (dimension,))


def load_wavefield(path: Path) -> Wavefield:
    """Return the field in a store. That of an earlier release is of a 1-D screen, and untested."""
    record = usable_record(path)
    values, time, frequency = (get(path, name) for name in ("wavefield", "time", "frequency"))
    reference = record["reference_frequency"] * u.MHz
    if not has_array(path, "conjugate"):
        bare = Wavefield(values, time, frequency, simulated=record["simulated"])
        return of_bare_field(bare, record["eta"] * u.s**3, reference)
    images, parabolas = (
        QTable({name: get(path, f"{dimension}_{name}") for name in names})
        for dimension, names in _TABLES.items()
    )
    test: Record = {k: float("nan") if v is None else v for k, v in record["wavefield"].items()}
    conjugate = ConjugateField(
        get(path, "conjugate"),
        get(path, "doppler"),
        get(path, "delay"),
        (frequency[0] + frequency[-1]) / 2,
    )
    return Wavefield(
        values, time, frequency, conjugate, images, parabolas, **test, simulated=record["simulated"]
    )
