"""What the report shows of one source's delays: tables, figures and a few sentences."""

from pathlib import Path

import numpy as np
from astropy.table import QTable

from thetatheta.core.numbers import plus_minus
from thetatheta.core.settings import Settings
from thetatheta.epochs.delays import delay_series, mean_index
from thetatheta.epochs.scaling import PowerLaw, power_laws
from thetatheta.io.products.descriptions import write_described
from thetatheta.io.products.records import Record, stamped
from thetatheta.plots.delay import delay_in_words
from thetatheta.plots.delay_series import NAMES, delays_figure, scaling_figure
from thetatheta.plots.saving import save_in_formats


def write_delays(title: str, observations: QTable, settings: Settings, folder: Path) -> Record:
    """Write the tables and figures that there are data for, and return what the report needs."""
    laws, simulated = power_laws(observations), bool(observations["simulated"].any())
    series = delay_series(observations, laws, settings.epochs.frequency)
    formats = settings.figures.formats
    entry: Record = {"tables": [], "figures": [], "sentences": []}
    if len(series):
        write_described(series, folder / "delays.ecsv", stamped(dict(series.meta)))
        save_in_formats(lambda: delays_figure(title, series), folder / "delays.png", formats)
        entry["tables"].append("delays.ecsv")
        entry["figures"].append("delays.png")
        entry["sentences"] += _on_delays(series[~series["excluded"]])
    if laws:
        names = ("column", "index", "index_err", "chi2", "freedom")
        columns = {name: [getattr(law, name) for law in laws] for name in names}
        write_described(columns, folder / "scaling.ecsv", stamped({}))
        save_in_formats(
            lambda: scaling_figure(title, laws, simulated), folder / "scaling.png", formats
        )
        entry["tables"].append("scaling.ecsv")
        entry["figures"].append("scaling.png")
        entry["sentences"].append(_on_scaling(laws))
    return entry


def _on_delays(series: QTable) -> list[str]:
    """Return the report's sentences on a source's delays and its turbulence."""
    if not len(series):
        return []
    delay, error = (np.median(series[f"scattering_delay{end}"].value) for end in ("", "_err"))
    error = np.hypot(error, np.median(series["scaling_err"].value))
    origin = "this source's own" if series.meta["index_is_fitted"] else "assumed"
    sentences = [
        f"A typical scattering delay is {delay_in_words(delay, error)} at "
        f"{series['frequency'][0].value:g} MHz, scaled with the index {series.meta['index']:.1f}, "
        f"which is {origin}."
    ]
    if cut := int(series["scattering_delay_runs_past_limit"].sum()):
        sentences.append(
            f"In {cut} of {len(series)} the power runs past the largest delay that was seen, "
            "so the whole mean is greater."
        )
    return sentences + _on_turbulence(series[np.isfinite(series["turbulence_index"])])


def _on_turbulence(series: QTable) -> list[str]:
    """Return a sentence on the mean index of the turbulence, if any was measured."""
    if not len(series):
        return []
    index, error = (
        np.asarray(series["turbulence_index"]),
        np.asarray(series["turbulence_index_err"]),
    )
    mean = plus_minus(*mean_index(index, error))
    return [
        f"The turbulence has the index {mean}, from {len(series)} of them; Kolmogorov's is 3.67."
    ]


def _on_scaling(laws: list[PowerLaw]) -> str:
    """Return a sentence with the indices against frequency."""
    parts = [f"{NAMES[law.column].lower()} {plus_minus(law.index, law.index_err)}" for law in laws]
    return f"Simultaneous bands give these indices against frequency: {', '.join(parts)}."
