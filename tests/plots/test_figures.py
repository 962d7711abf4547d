"""Figures for a paper: they take a style, hold all the data, and cover no text."""

import io
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import PowerNorm
from matplotlib.text import Text

import thetatheta as tt
from thetatheta.core.campaign import EpochPower
from thetatheta.plots.stack import PLACES, aligned
from thetatheta.simulate.demo import true_velocities


@pytest.fixture(autouse=True)
def closing_figures():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def results():
    eta, strength = [0.03, 0.01] * u.s**3, [0.2, 0.03]
    dyn = tt.clean(tt.simulate_observation(eta=eta, strength=strength, shape=(64, 96), seed=1))
    return dyn, tt.secondary_spectrum(dyn, window="tukey"), tt.measure_curvature(dyn)


def test_images_and_lines_take_their_own_keywords(results):
    _, spec, fit = results
    style = {"cmap": "Greys", "vmin": 3, "vmax": 20, "color": "r", "lw": 2, "title": "Mine"}
    axes = spec.plot(fit=fit, figsize=(3.3, 2.8), colorbar=False, norm=PowerNorm(2), **style)
    (image,) = axes.images
    assert (image.cmap.name, image.get_clim(), image.norm.gamma) == ("Greys", (3, 20), 2)
    assert {(line.get_color(), line.get_linewidth()) for line in axes.lines} == {("r", 2)}
    assert axes.figure.axes == [axes] and axes.get_title() == "Mine"
    axes.figure.savefig(file := io.BytesIO(), format="pdf")
    assert b"/MediaBox [ 0 0 237.6 201.6 ]" in file.getvalue()


def test_a_style_leaves_alone_what_the_user_has_drawn(results):
    axes = pyplot.subplots()[1]
    (own,) = axes.plot([1, 2], color="g")
    results[2].plot(axes, color="m")
    assert own.get_color() == "g" and axes.lines[1].get_color() == "m"
    assert axes.get_legend().legend_handles[0].get_color() == "m"


@pytest.mark.parametrize("style", [{"colour": "r"}, {"cmap": "no such map"}, {"lw": 2}])
def test_a_keyword_that_does_nothing_is_refused(results, style):
    with pytest.raises(tt.InputError, match=next(iter(style))):
        results[0].plot(**style)


@pytest.mark.parametrize("channels", [256, 4096])
def test_wider_limits_show_the_whole_plane(channels):
    time, frequency = np.arange(128) * 10.0, 1400 + np.arange(channels) / 100
    rng = np.random.default_rng(0)
    waves = [(1.0, 2.0, 1.0), (-40.0, 45.0, 0.02)]
    flux = sum(
        a * np.cos(2 * np.pi * np.add.outer(f * time / 1e3, tau * frequency)) for f, tau, a in waves
    )
    dyn = tt.DynamicSpectrum(
        5 + flux + rng.normal(0, 0.1, flux.shape), time * u.s, frequency * u.MHz
    )
    axes = tt.secondary_spectrum(dyn, "fft", window="hann").plot(
        colorbar=False, cmap="gray", vmax=15
    )
    for doppler, delay in [(-40, 45), (40, -45)]:
        axes.set(xlim=(doppler - 3, doppler + 3), ylim=(delay - 3, delay + 3))
        axes.figure.canvas.draw()
        pixels = np.asarray(axes.figure.canvas.buffer_rgba())[::-1, :, 0]
        x, y = axes.transData.transform([(doppler, delay), (doppler + 2.5, delay + 2)]).T.astype(
            int
        )
        assert pixels[y[0] - 5 : y[0] + 6, x[0]].max() > 200 > pixels[y[1], x[1]]


def test_the_residuals_are_speckle_unless_a_screen_is_missing(results):
    dyn, _, fit = results
    data, model, ratio = (each.images[0].get_array() for each in fit.plot_residuals())
    assert np.ma.allclose(ratio, data - model) and abs(np.ma.mean(10 ** (ratio / 10)) - 1) < 0.1
    wrong = tt.measure_curvature(dyn, "likelihood", arcs=1)
    spreads = [
        each.plot_residuals(pyplot.subplots()[1], smooth=1).images[0].get_array().std()
        for each in (fit, wrong)
    ]
    assert spreads[1] > 1.1 * spreads[0]
    with pytest.raises(tt.InputError, match="holds no model"):
        tt.measure_curvature(dyn, "arc").plot_residuals()


def test_the_normalised_spectrum_has_each_arc_where_its_curvature_says(results):
    normalised = results[1].normalised(0.03 * u.s**3)
    place, profile = normalised.place, normalised.profile
    for arc in (-(3**0.5), -1, 1, 3**0.5):
        near = abs(place - arc) < 0.25
        # That is half a pixel, halfway along the arc.
        assert place[near][np.nanargmax(profile[near])] == pytest.approx(arc, rel=0.04)
    assert normalised.plot().images and normalised.simulated
    with pytest.raises(tt.InputError, match="crosses none"):
        results[1].normalised(0.03 * u.s**3, delay_min=1 * u.ms)


def test_normalising_keeps_a_power_that_is_linear_in_the_doppler_rate(results):
    spec = results[1]
    # At τ > 0 the left arm is stored at −τ.
    rate = spec.doppler.value[:, None] * np.where(spec.delay.value > 0, 1, -1)
    spec = replace(spec, values=np.sqrt(100 + rate).astype(complex))
    normalised = spec.normalised(0.03 * u.s**3, delay_max=0.2 * u.us)
    wanted = 100 + np.outer(normalised.place, np.sqrt(normalised.delay.value / 0.03))
    miss = normalised.values * spec.median_modulus() ** 2 / np.log(2) - wanted
    assert np.nanmax(abs(miss)) <= spec.doppler_step.value / 2 and normalised.delay[-1].value <= 0.2


def test_stacking_lines_up_a_peak_that_moves_with_the_velocity():
    velocity, fitted = np.linspace(0.1, 30, 3000), np.array([4.0, 7.0, 13.0])
    peaks = [3 * own + np.exp(-((velocity / own - 1) ** 2) / 0.002) for own in fitted]
    mean = aligned([EpochPower(0, velocity, each) for each in peaks], fitted).mean(axis=0)
    assert PLACES[mean.argmax()] == pytest.approx(1) and mean.max() == pytest.approx(1, abs=0.01)


def covered_texts(figure):
    """Return the texts that a legend lies on."""
    figure.canvas.draw()
    covered = []
    for legend in filter(None, (axes.get_legend() for axes in figure.axes)):
        own, box = set(legend.findobj(Text)), legend.get_window_extent().padded(-2)
        texts = [
            each for axes in figure.axes for each in axes.get_children() if isinstance(each, Text)
        ]
        for text in set(texts + figure.texts) - own:
            if text.get_text() and text.get_window_extent().overlaps(box):
                covered.append(text.get_text())
    return covered


@pytest.mark.parametrize("figsize", [(3.4, 3), (6.4, 4.8)])
def test_no_legend_covers_text(results, pulsar, figsize):
    mjd = 60000 + np.arange(3) / 10
    velocity = true_velocities(pulsar, mjd)
    table = {"mjd": mjd, "scaled_velocity": velocity, "scaled_velocity_err": 0.3 * velocity}
    for result in (results[2], tt.fit_screen(table, pulsar)):
        axes = result.plot(pyplot.subplots(figsize=figsize, layout="constrained")[1])
        assert axes.get_legend() and covered_texts(axes.figure) == []
