import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable

import thetatheta as tt
from thetatheta.epochs.bands import simultaneous_bands
from thetatheta.epochs.nights import nights_of
from thetatheta.plots.overview import _lit_reach
from thetatheta.plots.review import doubts, warnings_and_remarks
from thetatheta.plots.secondary import spectrum_view
from thetatheta.plots.series import series_figure
from thetatheta.simulate.images import random_screen, wavefield

CREST = "the crest, which the literature quotes, is at 1.47 times this η"
ROW = {
    "observation": "a",
    "status": "ok",
    "method": "coherent",
    "message": CREST,
    "eta": 0.3,
    "eta_err": 0.003,
    "significance": 50,
    "misfit": 12,
    "consistency": 1,
}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"method": "likelihood"}, ["poor fit"]),
        ({"consistency": 4}, ["its parts disagree"]),
        ({"consistency": np.nan}, []),
        ({"message": f"the error is widened; {CREST}"}, ["flagged"]),
    ],
)
def test_only_what_bears_on_the_result_is_a_doubt(changes, expected):
    assert doubts(ROW | changes, [], 5) == expected


def test_a_remark_is_kept_apart_from_a_warning():
    assert warnings_and_remarks(f"a; b; {CREST}") == ("a; b", CREST)


def series(mjd, frequency, velocity):
    count = len(mjd)
    return QTable(
        {
            "mjd": mjd,
            "observed_frequency": frequency * u.MHz,
            "scaled_velocity": velocity,
            "scaled_velocity_err": np.full(count, 0.1),
            "track": np.ones(count, int),
            **{name: np.zeros(count, bool) for name in ("outlier", "excluded", "simulated")},
        }
    )


@pytest.mark.parametrize(("second", "verdict"), [(9.1, "agree: χ² = 0.5"), (10.0, "disagree")])
def test_simultaneous_bands_are_drawn_against_frequency_and_compared(second, verdict):
    (axes,) = series_figure("a", series([53363.3, 53363.30001], [427, 433], [9.0, second])).axes
    assert 420 < min(axes.get_xlim()) < max(axes.get_xlim()) < 440
    assert f"bands {verdict}" in axes.get_xlabel()


def test_bands_are_compared_only_within_one_moment():
    table = series([1.0, 1.0, 90.0, 90.0, 200.0], [427, 433, 427, 433, 433], [9, 9.2, 5, 5, 7])
    bands = simultaneous_bands(table)
    assert (bands.freedom, bands.chi2) == (2, pytest.approx(2))
    assert [axes.get_xlabel() for axes in series_figure("a", table).axes] == [
        "MJD",
        "Frequency (MHz)",
    ]


def test_a_single_epoch_is_drawn_on_its_own_day():
    assert np.ptp(series_figure("a", series([53363.3], [427], [9.0])).axes[0].get_xlim()) == 1


def test_the_diagram_is_shown_as_far_as_there_is_power():
    rng = np.random.default_rng(0)
    time, frequency = np.arange(256) * 10 * u.s, np.linspace(1390, 1410, 1024) * u.MHz
    screen = random_screen(0.01 * u.s**3, 1400 * u.MHz, 10 * u.mHz, rng)
    flux = abs(wavefield(screen, time, frequency)) ** 2 + rng.normal(0, 0.3, (256, 1024))
    dyn = tt.DynamicSpectrum(flux, time, frequency)
    spec = tt.secondary_spectrum(dyn)
    diagram = tt.theta_theta(spec, screen.eta)
    reach = _lit_reach(spectrum_view(spec, tt.measure_curvature(dyn, "arc")), diagram)
    assert 8 < reach < 20 < 45 < diagram.theta[-1].to_value(u.mHz)


def test_groups_of_one_night_keep_their_difference_and_give_the_index():
    frequency = np.array([321.0, 324.0, 427.0, 433.0, 327.0, 430.0])
    # η goes as ν^−2.2, and the velocity is another on the second night.
    velocity = np.array([90, 90, 90, 90, 50, 50]) * (frequency / 430) ** 0.1
    table = series([1.0, 1.0, 1.04, 1.04, 90.0, 90.04], frequency, velocity)
    nights = nights_of(table)
    assert [law.index for law in nights.laws.values()] == pytest.approx([-2.2, -2.2])
    expected = (322.5 / 430) ** -0.2 - 1
    assert f"from that at 430 MHz by {expected:+.1%}" in nights.difference
    title = series_figure("a", table).axes[1].get_title()
    assert "Within each group" in title and f"{expected:+.1%}" in title


def test_one_band_gives_no_index():
    table = series([1.0, 1.1, 1.2], [1365.5, 1365.6, 1365.9], [9.0, 9.1, 9.2])
    assert nights_of(table).sentences == [] == nights_of(table[:0]).sentences
