"""Tables for other tools."""

import csv

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import c
from astropy.io import fits
from astropy.table import QTable, Table
from conftest import ROOT

import thetatheta as tt
from thetatheta.cli import main
from thetatheta.core.station_fit import SCREEN_UNITS
from thetatheta.io.products.descriptions import description_of, write_described
from thetatheta.io.products.results import ARC_COLUMNS, COLUMNS


@pytest.fixture
def saved(tmp_path):
    table = tt.open_results(ROOT / "tests/released/format2").curvatures[1:3]
    table["message"] = ["η is 3σ off; 5 ± 2 s³", ""]
    table["source"] = [r"=a_b \input{x} 50%", "é"]
    write_described(table, tmp_path / "table.ecsv", {})
    return tmp_path / "table.ecsv"


def exported(saved, name, *words):
    assert main(["export", str(saved), str(saved.with_name(name)), *words]) == 0
    return saved.with_name(name)


def test_every_column_has_a_description():
    assert [name for name in COLUMNS | ARC_COLUMNS | SCREEN_UNITS if not description_of(name)] == []


def test_betaeta_is_the_curvature_against_wavelength(saved):
    table = QTable.read(saved)
    assert u.allclose(table["betaeta"], c * table["eta"] / (c / table["frequency"]) ** 2)


def test_fits_keeps_values_units_and_descriptions(saved):
    table, back = QTable.read(saved), Table.read(exported(saved, "a.fits"), mask_invalid=False)
    for name in table.colnames:
        if isinstance(table[name], u.Quantity):
            assert u.allclose(back[name].quantity, table[name], equal_nan=True), name
    assert back["message"][0] == "eta is 3sigma off; 5 +/- 2 s^3" and back["source"][1] == r"\xe9"
    header = fits.getheader(saved.with_name("a.fits"), 1)
    assert header[f"TCOMM{table.colnames.index('eta') + 1}"] == "The arc's curvature eta"


def test_csv_is_exact_and_holds_no_formula(saved):
    with exported(saved, "a.csv", "--columns", "source", "eta", "message").open() as file:
        row = next(csv.DictReader(file))
    assert float(row["eta"]) == QTable.read(saved)["eta"][0].value and row["simulated"] == "True"
    assert row["source"].startswith("'=") and row["message"].startswith("η is")


def test_latex_joins_values_with_errors_and_keeps_text_as_text(tmp_path):
    table = {"source": [r"a_b \input{x} 5% η"], "eta": [0.012345] * u.s**3}
    table |= {"eta_err": [0.00021] * u.s**3, "misfit": [np.nan], "delay": [2e-7]}
    tt.write_table(QTable(table), tmp_path / "a.tex")
    row = (tmp_path / "a.tex").read_text().splitlines()[5].split(" & ")
    assert row[0] == r"a\_b \textbackslash{}input\{x\} 5\% $\eta$"
    assert row[1:] == [r"$0.01235 \pm 0.00021$", "--", r"$2 \times 10^{-7}$ \\"]


def test_mistakes_are_named_and_nothing_is_overwritten(saved, capsys):
    text = exported(saved, "a.tex", "--columns", "eta").read_text()
    assert "Simulated data." in text
    for words, complaint in [
        (["a.tex"], "exists already"),
        (["a.doc"], ".fits, .csv or .tex"),
        (["b.csv", "--columns", "etta"], "no column 'etta'"),
    ]:
        assert main(["export", str(saved), str(saved.with_name(words[0])), *words[1:]]) == 2
        assert complaint in capsys.readouterr().err
