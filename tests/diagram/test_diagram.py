from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from scipy.signal.windows import tukey

import thetatheta as tt
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.paper.smearing import check_smearing
from thetatheta.screen.curved import map_back
from thetatheta.screen.lines import lines_at_curvature, trace_line
from thetatheta.simulate.images import ImageScreen, complex_normal, wavefield
from thetatheta.simulate.observation import observe

ETA = 0.5 * u.s**3
TIME, FREQUENCY = np.arange(256) * 10 * u.s, (320 + np.arange(2048) / 1000) * u.MHz


def observation(theta, mu, gamma=1.0, seed=0, noise=0.05):
    screen = ImageScreen(ETA, FREQUENCY.mean(), theta * u.mHz, mu, gamma)
    intensity = abs(wavefield(screen, TIME, FREQUENCY)) ** 2
    return observe(intensity, TIME, FREQUENCY, np.random.default_rng(seed), noise=noise)


def random_images(count, seed=0):
    rng = np.random.default_rng(seed)
    theta = rng.uniform(-25, 25, count)
    size = np.exp(-((theta / 20) ** 2)) * rng.uniform(0.3, 1, count)
    return theta, size * np.exp(2j * np.pi * rng.random(count))


def spectrum(*arguments, **options):
    return tt.secondary_spectrum(observation(*arguments, **options), window="tukey")


def cover(centres, low, high):
    """The share of each unit pixel that lies between two limits."""
    return np.clip(np.minimum(high, centres + 0.5) - np.maximum(low, centres - 0.5), 0, 1)


@pytest.fixture
def random_spectrum():
    values = complex_normal(np.random.default_rng(0), (12, 41))
    # A centre this bright would ruin a float32 table of sums.
    values[0, 20] = 1e9
    axes = np.arange(12) * u.mHz, np.arange(-20, 21) * u.us
    return SecondarySpectrum(values.astype(np.complex64), *axes, 1 * u.GHz, "nut")


def test_the_diagram_equals_the_papers_recipe_pixel_by_pixel(random_spectrum):
    half = abs(random_spectrum.values).astype(float)
    median = np.median(half)
    plane = np.vstack([half[:0:-1, ::-1], half]) - median
    doppler, delay = np.arange(-11, 12), np.arange(-20, 21)
    on_axis = np.logical_or.outer(doppler == 0, delay == 0)
    diagram = tt.theta_theta(random_spectrum, 0.37 * u.s**3, theta_max=7.7 * u.mHz, pixels=15)
    theta = diagram.theta.value
    within = np.linspace(-0.5, 0.5, 41) * (theta[1] - theta[0])
    for (i, j), value in np.ndenumerate(diagram.values):
        one, two = theta[i] + within[:, None], theta[j] + within
        f, tau = one - two, 0.37 * (one**2 - two**2)
        share = np.outer(cover(doppler, f.min(), f.max()), cover(delay, tau.min(), tau.max()))
        touched = (share > 1e-9) & on_axis
        expected = (share * plane)[~on_axis].sum() + median * (touched.sum() - touched[11, 20])
        assert value == pytest.approx(expected, abs=1e-4), (i, j)


def test_linearising_sums_covered_fractions(random_spectrum):
    linear = tt.linearise(random_spectrum, 3e-3 * u.s**2, pixels=7)
    edges = np.linspace(-3, 3, 8)
    for (row, column), value in np.ndenumerate(linear.values):
        share = cover(np.arange(-20, 21), *(row * edges[column : column + 2]))
        assert value == pytest.approx(share @ abs(random_spectrum.values[row]), abs=1e-4)


def test_a_pair_of_images_lands_at_its_two_angles():
    diagram = tt.theta_theta(spectrum(np.array([-6.0, 15.0]), np.ones(2)), ETA)
    away = np.subtract.outer(diagram.theta.value, diagram.theta.value) > 5
    peak = np.unravel_index((diagram.values * away).argmax(), away.shape)
    np.testing.assert_allclose(diagram.theta.value[list(peak)], [15, -6], atol=0.4)


@pytest.mark.parametrize("eta", [np.nan * u.s**3, -ETA, 0.5])
def test_a_bad_curvature_is_refused(random_spectrum, eta):
    with pytest.raises(tt.InputError, match="eta must be"):
        tt.theta_theta(random_spectrum, eta)


def test_slope_and_shear_find_the_curvature():
    dyn = observation(*random_images(40))
    fit = tt.measure_curvature(dyn, "slope")
    assert abs(fit.eta - ETA) < min(0.01 * ETA, 3 * fit.eta_err)
    spec = tt.secondary_spectrum(dyn, window="tukey")
    for wrong in [0.42, 0.6] * u.s**3:
        shear = tt.measure_shear(tt.theta_theta(spec, wrong))
        assert u.isclose(tt.unsheared_curvature(wrong, shear), ETA, rtol=0.01)


@pytest.mark.parametrize("options", [{}, {"diagonal": 0.3, "corner": 1.1, "noise_weights": True}])
def test_an_outer_product_is_recovered_whatever_is_masked(random_spectrum, options):
    diagram = tt.theta_theta(random_spectrum, 0.1 * u.s**3, theta_max=5 * u.mHz, pixels=41)
    truth = np.random.default_rng(0).uniform(1, 3, 41)
    values = np.outer(truth, truth) + diagram.floor + 1e3 * (np.eye(41) + np.eye(41)[::-1])
    image = tt.fit_amplitudes(replace(diagram, values=values), **options)
    np.testing.assert_allclose(image.amplitude, truth, rtol=1e-3)
    np.testing.assert_allclose(image.model + image.residual, values)


@pytest.mark.parametrize("count", [40, 400])
def test_amplitudes_follow_a_simulated_screen_under_any_mask(count):
    theta, mu = random_images(count)
    diagram = tt.theta_theta(spectrum(theta, mu), ETA)
    # The truth at the data's resolution: the simulated field's own amplitude at each Doppler rate.
    field = wavefield(ImageScreen(ETA, FREQUENCY.mean(), theta * u.mHz, mu), TIME, FREQUENCY)
    waves = np.exp(-2j * np.pi * np.outer(diagram.theta, TIME).to_value(u.one))
    truth = np.linalg.norm(waves @ (field * tukey(TIME.size, 0.3)[:, None]), axis=1)
    usual = tt.fit_amplitudes(diagram).amplitude
    masked = tt.fit_amplitudes(diagram, diagonal=0.2, corner=1.1).amplitude
    assert np.corrcoef(usual, truth)[0, 1] > 0.95
    assert masked @ usual / (usual @ usual) == pytest.approx(1, abs=0.05)


def test_amplitude_errors_are_at_least_the_scatter_between_noise_draws():
    images = [
        tt.fit_amplitudes(tt.theta_theta(spectrum(*random_images(40), seed=seed, noise=2), ETA))
        for seed in range(6)
    ]
    amplitudes = np.array([image.amplitude for image in images])
    bright = amplitudes.mean(axis=0) > 0.3 * amplitudes.max()
    ratio = np.median((images[0].amplitude_err / amplitudes.std(axis=0, ddof=1).clip(1e-9))[bright])
    assert 0.8 < ratio < 10


@pytest.mark.parametrize("mirrored", [False, True])
def test_lines_are_recovered_from_their_points(mirrored):
    along = np.linspace(-9, 9, 7)
    points = np.hstack([trace_line(-30, 0.85, along), trace_line(14, 1.05, along)]) * u.mHz
    first, second = points[::-1] if mirrored else points
    lines = tt.fit_lines(QTable({"line": [3] * 7 + [8] * 7, "theta1": first, "theta2": second}))
    np.testing.assert_allclose([lines["theta"].value, lines["gamma"]], [[-30, 14], [0.85, 1.05]])


def test_a_line_keeps_its_doppler_and_delay_at_another_curvature():
    table = QTable({"theta": [20.0] * u.mHz, "gamma": [0.9]}, meta={"eta_s3": 0.6})
    (line,) = lines_at_curvature(table, ETA)
    assert line["theta"].value * line["gamma"] == pytest.approx(18)
    assert 0.5 * line["theta"].value ** 2 == pytest.approx(0.6 * 400)


def test_the_papers_points_give_the_papers_lines(reference):
    points, lines = (
        tt.read_lines(reference / f"b0834/{name}.ecsv", 326.5 * u.MHz, 305 * u.km / u.s)
        for name in ("points", "lines")
    )
    fitted = tt.fit_lines(points)
    close = abs(fitted["theta"] - lines["theta"]) < 0.01 * 1.61041 * u.mHz
    assert np.sum(close & (abs(fitted["gamma"] - lines["gamma"]) < 0.005)) >= 43


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"x": [1]}, "expected the columns"),
        ({"theta": [1.0], "gamma": [1.0]}, "column theta must be"),
        ({"theta": [1.0] * u.mas, "gamma": [1.0]}, "screen.effective_velocity"),
        ({"theta": [np.nan] * u.mHz, "gamma": [1.0]}, "not finite"),
    ],
)
def test_bad_tables_of_lines_are_explained(tmp_path, columns, cause):
    QTable(columns).write(tmp_path / "a.ecsv")
    with pytest.raises(tt.InputError, match=rf"a\.ecsv: .*{cause}"):
        tt.read_lines(tmp_path / "a.ecsv", 1 * u.GHz)


def test_mapping_back_changes_nothing_for_a_straight_screen(random_spectrum):
    diagram = tt.theta_theta(random_spectrum, 0.1 * u.s**3)
    values = diagram.values * (1 - np.eye(diagram.theta.size))
    np.testing.assert_allclose(map_back(values, diagram), values, atol=1e-9)


def test_the_curved_fit_follows_an_image_off_the_axis():
    theta, mu = random_images(60)
    spec = spectrum(np.append(theta * 0.6, 26), np.append(mu, 0.5), np.append(np.ones(60), 0.8))
    diagram = tt.theta_theta(spec, ETA)
    lines = QTable({"theta": [16, 24] * u.mHz, "gamma": [1, 0.8]})
    curved, straight = tt.fit_curved_screen(spec, diagram, lines), tt.fit_amplitudes(diagram)
    outer = diagram.theta > 20 * u.mHz
    box = np.ix_(abs(diagram.theta) < 10 * u.mHz, outer)
    assert np.std((diagram.values - curved.model)[box]) < 0.75 * np.std(straight.residual[box])
    assert diagram.theta[outer][curved.image.amplitude[outer].argmax()].value == pytest.approx(
        26, abs=0.4
    )


@pytest.mark.parametrize("method", ["fft", "nut", "wavelength"])
def test_table_1(method):
    found, predicted = check_smearing(method)
    np.testing.assert_allclose(found.mean, predicted.mean, rtol=2e-3)
    np.testing.assert_allclose(found.width, predicted.width, rtol=0.05)
