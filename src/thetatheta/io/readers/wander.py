"""Follow a pulse that wanders in phase, as it does if the archive was folded with a poor ephemeris.

One template would match such a pulse only part of the time. But a search for its phase also finds
"pulses" in noise. So a track is found from every second subintegration, and is believed only if it
predicts the others better than a steady phase does.

``profiles`` are [subintegration, harmonic], and phases are in turns.
"""

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d

from thetatheta.core.phasors import phasor
from thetatheta.io.readers.pulse import has_pulse, without_noise

# In σ: by how much a track must predict better.
_SIGNIFICANT = 5.0
# A wander that costs less than this share of the flux is left alone.
_WORTH_FOLLOWING = 0.01
# Each half of the subintegrations needs so many.
_FEWEST_ROWS = 3
# The track is smoothed over so many rows. A faint pulse needs more, and an erratic one fewer.
_SMOOTHINGS = (0.3, 1, 3, 10, 30)
_ROUNDS = 3
# Phases are tried this many times as finely as the harmonics resolve.
_OVERSAMPLING = 8
# The pulse is followed in no more harmonics of its profile than this.
_MOST_HARMONICS = 128


def pulse_phases(profiles: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Return the pulse's phase in each subintegration, or zeros if it is steady."""
    sizes = np.linalg.norm(profiles[:, :_MOST_HARMONICS], axis=1, keepdims=True)
    present = np.flatnonzero(sizes)
    present = present[np.argsort(time[present])]
    if present.size < 2 * _FEWEST_ROWS:
        return np.zeros(time.size)
    # Each row counts the same, so that neither a giant pulse nor interference leads the track.
    rows, at = _whitened(profiles[present, :_MOST_HARMONICS] / sizes[present]), time[present]
    steady = _predictions(rows, at, smoothing=None)
    gains = {each: _tamed(_predictions(rows, at, each) - steady) for each in _SMOOTHINGS}
    best = max(gains, key=lambda each: gains[each].sum())
    needed = max(_SIGNIFICANT * _error_of_mean(gains[best]), _WORTH_FOLLOWING * steady.mean())
    if not gains[best].mean() > needed:
        return np.zeros(time.size)
    track = _track(rows, best)
    if _has_steady_pulse_beside(rows, track):
        return np.zeros(time.size)
    return np.interp(time, at, track)


def aligned(profiles: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Return the profiles, each turned back by its phase."""
    return profiles * phasor(np.outer(phases, np.arange(profiles.shape[1])))


def _whitened(rows: np.ndarray) -> np.ndarray:
    """Turn down the harmonics that are noisier than most, as a rippled baseline makes the first."""
    power = np.mean(np.abs(rows) ** 2, axis=0)
    noise = power - np.abs(np.mean(rows[1:] * rows[:-1].conj(), axis=0))
    return rows / np.sqrt(np.maximum(noise, np.median(power) + np.finfo(np.float32).tiny))


def _predictions(rows: np.ndarray, time: np.ndarray, smoothing: float | None) -> np.ndarray:
    """Return how well each row matches the pulse that the other half of the rows predicts.

    With no ``smoothing`` that pulse is steady.
    """
    matches, even, odd = np.zeros(len(rows)), slice(0, None, 2), slice(1, None, 2)
    for known, hidden in [(even, odd), (odd, even)]:
        track = _track(rows[known], smoothing) if smoothing else np.zeros(len(rows[known]))
        template = _template(rows[known], track)
        predicted = aligned(rows[hidden], np.interp(time[hidden], time[known], track))
        matches[hidden] = (predicted @ template.conj()).real
    return matches


def _tamed(gains: np.ndarray) -> np.ndarray:
    """Clip the highest and the lowest tenth. No track predicts the rows beside a jump in phase."""
    return gains.clip(*np.quantile(gains, [0.1, 0.9]))


def _error_of_mean(gains: np.ndarray) -> float:
    """Return the error of the mean gain, from the scatter between neighbours of one half.

    A true gain varies slowly. The two halves predict each other, and so count only once.
    """
    variance = np.mean((gains[2:] - gains[:-2]) ** 2) / 2
    return float(np.sqrt(variance / (gains.size / 2)))


def _track(rows: np.ndarray, smoothing: float) -> np.ndarray:
    """Return the phases that line the rows up, smoothed over so many of them."""
    # The steps between neighbours need no template, which the wander has smeared.
    pairs = gaussian_filter1d(rows[1:] * rows[:-1].conj(), smoothing, axis=0)
    from_steps = np.append(0, np.cumsum(_peaks(pairs * _filter_for(pairs))))
    # But their errors add up, so a faint pulse is better followed from a steady start.
    tracks = [_refined(rows, start, smoothing) for start in (from_steps, np.zeros(len(rows)))]
    return max(tracks, key=lambda track: float(np.linalg.norm(aligned(rows, track).sum(axis=0))))


def _refined(rows: np.ndarray, track: np.ndarray, smoothing: float) -> np.ndarray:
    """Move each row to where it matches the mean pulse, and find that anew, a few times over."""
    for _ in range(_ROUNDS):
        matches = aligned(rows, track) * _template(rows, track).conj()
        track = track + np.unwrap(_peaks(gaussian_filter1d(matches, smoothing, axis=0)), period=1)
    return track


def _filter_for(pairs: np.ndarray) -> np.ndarray:
    """Return a weight for each harmonic: the power that neighbouring rows share in it."""
    power = np.mean(np.abs(pairs) ** 2, axis=0)
    return np.sqrt((power - np.median(power)).clip(0))


def _template(rows: np.ndarray, track: np.ndarray) -> np.ndarray:
    """Return the mean pulse along a track, with a norm of 1."""
    template = without_noise(aligned(rows, track).sum(axis=0))
    return template / max(np.linalg.norm(template), np.finfo(float).tiny)


def _peaks(correlations: np.ndarray) -> np.ndarray:
    """Return the lag, from −½ to ½, at which each row's cross-correlation is highest."""
    size = 2 * _OVERSAMPLING * correlations.shape[1]
    by_lag = scipy.fft.irfft(correlations.astype(np.complex64), size)
    turns = by_lag.argmax(axis=1) / size
    return (turns + 0.5) % 1 - 0.5


def _has_steady_pulse_beside(rows: np.ndarray, track: np.ndarray) -> bool:
    """Return whether most of the steady profile stays when what wanders is taken out.

    What wanders is then periodic interference, such as that of the mains.
    """
    wandering = aligned(np.tile(_template(rows, track), (len(rows), 1)), -track)
    rest = rows - np.sum(rows * wandering.conj(), axis=1).real[:, None] * wandering
    before, after = (np.linalg.norm(each.sum(axis=0)) for each in (rows, rest))
    return bool(after > before / 2 and has_pulse(rest))
