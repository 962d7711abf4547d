"""Every result draws and prints itself."""

import pickle
import subprocess
import sys
from dataclasses import replace

import astropy.units as u
import matplotlib
import numpy as np
import pytest
from conftest import ROOT, arc_observation
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

import thetatheta as tt
from thetatheta.plots.saving import save_notice

RUN = ROOT / "tests/released/format2"
CLASSES = [
    "DynamicSpectrum",
    "SecondarySpectrum",
    "CurvatureFit",
    "Scintles",
    "ScatteringDelay",
    "LinearSpectrum",
    "ThetaTheta",
    "ScreenImage",
    "CurvedScreen",
    "Wavefield",
    "ScreenFit",
]


@pytest.fixture(scope="module")
def results():
    dyn = tt.clean(arc_observation(shape=(64, 128)))
    spec, fit = tt.secondary_spectrum(dyn, window="tukey"), tt.measure_curvature(dyn, "likelihood")
    diagram = tt.theta_theta(spec, fit.eta)
    found = [
        dyn,
        spec,
        fit,
        tt.measure_scintles(dyn),
        tt.measure_delay(dyn),
        tt.linearise(spec, 1e-3 * u.s**2, pixels=101),
        diagram,
        tt.fit_amplitudes(diagram),
        tt.fit_curved_screen(spec, diagram, tt.find_lines(spec, fit.eta)),
        tt.retrieve_wavefield(dyn, fit.eta, fit.frequency),
        tt.fit_screen(RUN / "curvatures.ecsv", RUN / "inputs/pulsar.par"),
    ]
    return {type(result).__name__: result for result in found}


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def texts(axes):
    return [text.get_text() for text in axes.findobj(Text)]


def test_each_result_is_exported_and_draws_only_on_the_axes_that_it_is_given(results):
    assert list(results) == CLASSES
    for name, result in results.items():
        assert type(result) is getattr(tt, name)
        mine, other = Figure().subplots(2)
        place = other.get_position().bounds
        assert result.plot(ax=mine) is mine and mine.has_data() and mine.get_xlabel()
        assert "Simulated data" in texts(mine)
        assert not other.has_data() and other.get_position().bounds == place
    assert pyplot.get_fignums() == []


def test_new_figures_follow_the_users_settings_and_change_none(results):
    with matplotlib.rc_context({"axes.labelsize": 17, "text.usetex": True}):
        before = dict(matplotlib.rcParams)
        for result in results.values():
            axes = result.plot()
            assert axes.figure is pyplot.gcf() and axes.xaxis.label.get_size() == 17
            # TeX would stop at a Greek letter.
            for_tex = [text for text in axes.figure.findobj(Text) if text.get_usetex()]
            assert all(text.get_text().isascii() for text in for_tex)
        assert dict(matplotlib.rcParams) == before


def test_each_result_prints_briefly_and_survives_being_sent_to_another_process(results):
    for name, result in results.items():
        line = repr(result)
        assert line.startswith(f"<{name} ") and line.endswith("simulated>") and len(line) < 120
        assert 2 <= len(str(result).splitlines()) < 30 and "array(" not in str(result)
        assert "<table" in result._repr_html_()
        assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_real_data_are_not_called_simulated(results):
    spec = tt.secondary_spectrum(replace(results["DynamicSpectrum"], simulated=False))
    diagram = tt.theta_theta(spec, 0.02 * u.s**3)
    assert "Simulated data" not in texts(diagram.plot()) and "simulated" not in repr(diagram)


def test_a_users_text_stays_text(results):
    dyn = replace(results["DynamicSpectrum"], source="<script>$x$\x1b[2J")
    assert "<script>" not in dyn._repr_html_() and "\x1b" not in str(dyn)


@pytest.mark.parametrize("channels", [slice(None), slice(64, None)])
def test_the_arc_is_drawn_where_it_lies_in_that_spectrum(results, channels):
    dyn, fit = results["DynamicSpectrum"], results["CurvatureFit"]
    spec = tt.secondary_spectrum(
        tt.DynamicSpectrum(dyn.flux[:, channels], dyn.time, dyn.frequency[channels])
    )
    doppler, delay = spec.plot(fit=fit).lines[0].get_data()
    truth = 0.02 * (1400 / spec.frequency.value) ** 2
    assert np.polyfit(doppler, delay, 2)[0] == pytest.approx(truth, rel=0.02)


def test_the_autocorrelation_equals_the_direct_sum():
    flux = 10 + np.cumsum(np.random.default_rng(0).normal(size=(32, 40)), axis=1) / 10
    axes = np.arange(32) * 10 * u.s, (1400 + np.arange(40)) * u.MHz
    dyn = tt.clean(tt.DynamicSpectrum(flux, *axes), flag_sigma=None, gain=False, bandpass=False)
    found, contrast = tt.measure_scintles(dyn).autocorrelation, flux - flux.mean()

    def at(seconds, megahertz):
        row, column = found.time_lag.value == seconds, found.frequency_lag.value == megahertz
        return found.values[row, column].item()

    ratio = np.mean(contrast[1:, 2:] * contrast[:-1, :-2]) / np.mean(
        contrast[:, 1:] * contrast[:, :-1]
    )
    assert at(10, 2) / at(0, 1) == pytest.approx(ratio, abs=0.01) and np.isnan(at(0, 0))


def test_results_that_found_nothing_say_why():
    flux = np.random.default_rng(0).normal(1, 0.1, (32, 64))
    dyn = tt.DynamicSpectrum(flux, np.arange(32) * u.s, np.linspace(1300, 1500, 64) * u.MHz)
    fit = tt.measure_curvature(dyn)
    assert fit.plot().get_title().startswith("No arc") and "no arc" in repr(fit)
    assert len(tt.secondary_spectrum(dyn).plot(fit=fit).lines) == 0
    assert tt.measure_delay(dyn).plot().get_title() == "No delay"
    assert "unresolved" in tt.measure_scintles(dyn).plot().get_title()


@pytest.mark.parametrize("flux", [np.ones((16, 16)), np.eye(2)], ids=["constant", "tiny"])
def test_data_with_nothing_to_show_still_draw(flux):
    steps = np.arange(len(flux))
    dyn = tt.DynamicSpectrum(flux, steps * u.s, (1400 + steps) * u.MHz)
    spec = tt.secondary_spectrum(dyn)
    for result in (dyn, spec, tt.linearise(spec, 1e-6 * u.s**2)):
        assert result.plot().images


def test_a_mistaken_call_says_what_to_do(results):
    with pytest.raises(tt.InputError, match="ax must be matplotlib axes, not CurvatureFit"):
        results["SecondarySpectrum"].plot(results["CurvatureFit"])
    with pytest.raises(tt.InputError, match="plot the whole fit"):
        results["ScreenFit"].screens[0].plot()


def test_matplotlib_is_loaded_only_for_a_plot():
    program = "import sys, thetatheta as tt; tt.CurvatureFit; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


def test_a_notice_can_name_a_file_that_is_not_utf8(tmp_path):
    save_notice(tmp_path / "a.png", {"failure": "b\udcff.dynspec: the file is empty."})
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
