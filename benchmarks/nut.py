"""Time NuT at the paper's size beside a plain FFT and per-channel FINUFFT, in one run."""

import argparse
import os
import tempfile
import time
from pathlib import Path

import astropy.units as u
import finufft
import numpy as np
import scipy.fft

import thetatheta as tt
from thetatheta.core.settings import Settings
from thetatheta.core.threads import available_threads, map_blocks
from thetatheta.io.products import store
from thetatheta.io.products.records import stamped
from thetatheta.stages import secondary


def best_time(work, repeats):
    times = []
    for _ in range(repeats):
        result = None  # Frees the last result before the next is made.
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def best_times(*works, repeats=5):
    """Take turns, so that a machine whose speed drifts slows all alike."""
    return np.min([[best_time(work, 1)[0] for work in works] for _ in range(repeats)], axis=0)


def finufft_spectrum(dyn):
    """One type-2 transform per channel, with plans reused and channels spread over threads.

    It works in float64, because in float32 FINUFFT cannot reach 1e-5 at this length.
    """
    size, channels = dyn.flux.shape
    stretch = (dyn.frequency / dyn.centre_frequency).to_value(u.one)
    angles = 2 * np.pi * np.arange(size // 2 + 1) / size
    mean = dyn.flux.mean(dtype=float)
    half = np.empty((channels, angles.size), np.complex64)

    def work(part):
        plan = finufft.Plan(2, (size,), isign=-1, eps=1e-6, nthreads=1)
        flux = np.ascontiguousarray(dyn.flux[:, part].T - mean, dtype=complex)
        for channel, row in enumerate(flux, part.start):
            plan.setpts(angles * stretch[channel])
            half[channel] = plan.execute(row)

    map_blocks(work, channels, 256)
    return scipy.fft.fft(half, axis=0, overwrite_x=True, workers=available_threads())


def error_against_direct_sum(dyn, spec, rows):
    t = (dyn.time - dyn.time.mean()).to_value(u.s)
    nu = dyn.frequency.to_value(u.MHz)
    stretch = nu / spec.frequency.to_value(u.MHz)
    mean = dyn.flux.mean(dtype=float)
    errors = []
    for row in rows:
        rate = spec.doppler[row].to_value(u.Hz)

        def sums(part, rate=rate):
            waves = np.exp(-2j * np.pi * rate * np.outer(t, stretch[part]))
            return ((dyn.flux[:, part] - mean) * waves).sum(axis=0)

        exact = np.fft.fftshift(np.fft.fft(np.concatenate(map_blocks(sums, nu.size, 1024))))
        exact *= np.exp(-2j * np.pi * spec.delay.to_value(u.us) * nu[0])
        errors.append(np.abs(spec.values[row] - exact).max() / np.sqrt(np.mean(abs(exact) ** 2)))
    return max(errors)


def through_zarr(dyn, spec):
    """Time the workflow's stage, and the mere reading of its input and writing of its output."""
    with tempfile.TemporaryDirectory() as name:
        source, target = Path(name, "dynamic.zarr"), Path(name, "secondary.zarr")
        record = stamped({"file": name, "settings": {}, "mean_flux": float(dyn.flux.mean())})
        store.save_dynamic(dyn, record, source)

        def bare():
            store.get(source, "flux")
            with store.new_store(target, record) as group:
                store.put(group, "spectrum", spec.values, ("doppler", "delay"))

        return best_times(lambda: secondary.run(Settings(), source, target), bare)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=1364)
    parser.add_argument("--channels", type=int, default=131072)
    parser.add_argument("--finufft", action="store_true", help="also time it, for each channel")
    args = parser.parse_args()
    flux = np.random.default_rng(0).standard_exponential((args.times, args.channels), np.float32)
    frequency = (310.5 + 32 * (np.arange(args.channels) + 0.5) / args.channels) * u.MHz
    dyn = tt.DynamicSpectrum(flux, 5 * np.arange(args.times) * u.s, frequency)
    threads = available_threads()

    plain, nut = best_times(
        lambda: scipy.fft.rfft2(flux, workers=threads), lambda: tt.secondary_spectrum(dyn)
    )
    spec = tt.secondary_spectrum(dyn)
    error = error_against_direct_sum(dyn, spec, [spec.doppler.size // 3, spec.doppler.size - 1])
    per_channel = best_time(lambda: finufft_spectrum(dyn), 1)[0] if args.finufft else np.nan

    stored, bare = through_zarr(dyn, spec)
    os.environ["OMP_NUM_THREADS"] = "1"
    alone = best_time(lambda: tt.secondary_spectrum(dyn), 2)[0]

    print(f"{args.times} × {args.channels}, float32, {threads} threads")
    for name, seconds in {
        "scipy.fft.rfft2": plain,
        "NuT": nut,
        "NuT on one thread": alone,
        "NuT from zarr to zarr": stored,
        "bare reading and writing": bare,
        "FINUFFT per channel, float64": per_channel,
    }.items():
        if np.isnan(seconds):
            continue
        print(f"{name:30}{seconds:6.2f} s{seconds / plain:7.2f} × rfft2{seconds / nut:7.2f} × NuT")
    print(f"zarr to zarr ÷ (NuT + bare reading and writing): {stored / (nut + bare):.2f}")
    print(f"NuT's largest error ÷ rms, on two Doppler rows: {error:.1e}")


if __name__ == "__main__":
    main()
