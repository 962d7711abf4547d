"""Each public function documents its parameters and its result, and its example is true."""

import doctest
import inspect
import shutil
from operator import attrgetter

import astropy.units as u
import numpy as np
import pytest
from conftest import ROOT
from matplotlib import pyplot
from numpydoc.docscrape import NumpyDocString

import thetatheta as tt

NAMES = [name for name in tt.__all__ if name != "__version__"]
FUNCTIONS = [name for name in NAMES if inspect.isfunction(getattr(tt, name))]
MADE_BY_USERS = ["DynamicSpectrum", "Geometry"]
METHODS = [f"DynamicSpectrum.{name}" for name in ("crop", "split", "average")]
SLOW = ["run", "fit_stations", "locate_images"]
RUN = ROOT / "tests/released/format2"


@pytest.mark.parametrize("name", FUNCTIONS + MADE_BY_USERS)
def test_parameters_result_and_example_are_documented(name):
    item = getattr(tt, name)
    sections, signature = NumpyDocString(inspect.getdoc(item)), inspect.signature(item)
    described = [n.lstrip("*") for each in sections["Parameters"] for n in each.name.split(", ")]
    assert described == [name for name in signature.parameters if not name.startswith("_")]
    assert bool(sections["Returns"]) == (signature.return_annotation is not None)
    assert any(line.startswith(">>>") for line in sections["Examples"])


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow) if name in SLOW else name
        for name in FUNCTIONS + MADE_BY_USERS + METHODS
    ],
)
def test_the_example_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results").symlink_to(RUN)
    shutil.copy(RUN / "inputs/pulsar.par", tmp_path)
    pyplot.switch_backend("agg")
    names, text = {"tt": tt, "np": np, "u": u}, inspect.getdoc(attrgetter(name)(tt))
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    pyplot.close("all")
    assert tried and not failed
