"""dynamic.zarr, curvature.json → wavefield.zarr, wavefield.png"""

from functools import partial
from pathlib import Path

from thetatheta.core.display import one_line
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.products.failures import recording_failure
from thetatheta.io.products.records import read_record, stamped


def run(settings: Settings, dynamic: Path, curvature: Path, wavefield: Path, figure: Path) -> None:
    """Retrieve the wavefield for the measured curvature, store it and draw it."""
    from thetatheta.io.products import store
    from thetatheta.io.products.results import fit_from_record, without_curves
    from thetatheta.plots.saving import save_in_formats, save_notice
    from thetatheta.plots.wavefield import wavefield_figure
    from thetatheta.wavefield.joining import retrieve_wavefield

    record = stamped(without_curves(read_record(curvature)))
    with recording_failure(record, wavefield, then=partial(save_notice, figure)):
        fit = fit_from_record(store.usable_record(curvature))
        if not fit.detected:
            raise InputError("with no arc there is no wavefield.")
        dyn = store.load_central_band(dynamic, settings.limits)
        field = retrieve_wavefield(dyn, fit.eta, fit.frequency)
        with store.new_store(
            wavefield, record, time=field.time, frequency=field.frequency
        ) as group:
            store.put(group, "wavefield", field.values, ("time", "frequency"))
        name = one_line(Path(record["file"]).name)
        draw = partial(wavefield_figure, name, dyn, field, fit.eta)
        save_in_formats(draw, figure, settings.figures.formats)
