"""A source's delays over time, and the scaling with frequency."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable

from thetatheta.core.settings import Settings
from thetatheta.epochs.delays import delay_series
from thetatheta.epochs.scaling import KOLMOGOROV_INDICES, power_laws
from thetatheta.io.products.results import COLUMNS, _completed
from thetatheta.plots.source_delays import write_delays


def observations(rng, frequencies, index=-3.2, epochs=6, error=0.05):
    """Simulated rows in no order, whose level changes threefold from one epoch to the next."""
    rows = []
    for epoch, level in enumerate(rng.lognormal(0, 1, epochs)):
        for frequency in frequencies:
            row = {"mjd": 60000.0 + epoch, "frequency": frequency, "simulated": True}
            for column, own in (KOLMOGOROV_INDICES | {"scattering_delay": index}).items():
                value = level * (frequency / 1400) ** own * rng.lognormal(0, error)
                row |= {column: value, f"{column}_err": error * value}
            row |= {"scattering_delay_method": "screens", "observation": f"{epoch}-{frequency}"}
            rows.append(_completed(row, COLUMNS))
    table = QTable(rows)
    for name, unit in COLUMNS.items():
        if not isinstance(unit, type):
            table[name] = table[name] * unit
    return table[rng.permutation(len(table))]


def test_the_indices_are_unbiased_and_their_errors_cover():
    rng, pulls = np.random.default_rng(0), []
    for _ in range(60):
        laws = power_laws(observations(rng, rng.uniform(300, 900, 3), epochs=3))
        truths = [-3.2, 4.4, 1.2]
        pulls += [(law.index - t) / law.index_err for law, t in zip(laws, truths, strict=True)]
    assert abs(np.mean(pulls)) < 0.2 and 0.6 < np.mean(np.abs(pulls) < 1) < 0.85


def test_bands_of_different_days_or_all_but_one_frequency_give_no_index():
    table = observations(np.random.default_rng(0), [400.0, 800.0])
    table["excluded"] = table["frequency"] > 600 * u.MHz
    assert power_laws(table) == []
    table["excluded"] = False
    table["mjd"] += 0.3 * (table["frequency"] > 600 * u.MHz)
    assert power_laws(table) == []
    assert power_laws(observations(np.random.default_rng(0), [400.0, 400.4])) == []


def test_the_series_is_scaled_by_the_sources_own_index_or_else_by_the_usual_one():
    table = observations(np.random.default_rng(0), [400.0, 800.0], error=0.002)
    own, usual = (delay_series(table, laws, 1400) for laws in (power_laws(table), []))
    assert np.all(np.diff(own["mjd"]) >= 0) and own.meta["index"] == pytest.approx(-3.2, abs=0.01)
    low, high = own["scattering_delay"].value.reshape(-1, 2).T
    np.testing.assert_allclose(low, high, rtol=0.02)
    first = usual[0]
    assert first["scattering_delay"].value == pytest.approx(first["observed_delay"].value / 3.5**4)
    assert first["scaling_err"] > 0.5 * first["scattering_delay"]


def test_a_source_gets_its_tables_and_figures_only_if_it_has_delays(tmp_path):
    table = observations(np.random.default_rng(0), [400.0, 800.0])
    entry = write_delays("PSR $1", table, Settings(), tmp_path)
    assert {*entry["tables"], *entry["figures"]} == {file.name for file in tmp_path.iterdir()}
    assert len(QTable.read(tmp_path / "delays.ecsv")) == 12
    scaling = QTable.read(tmp_path / "scaling.ecsv")
    assert scaling["index"] == pytest.approx([-3.2, 4.4, 1.2], abs=0.15)
    table["mjd"] = np.nan
    assert write_delays("", table, Settings(), tmp_path / "absent")["tables"] == []
