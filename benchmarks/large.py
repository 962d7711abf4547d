"""Time and memory of each stage on a file of many times the paper's size, which is 1364 × 131072.

The file holds simulated scintles, repeated along the band, and noise.
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import astropy.units as u
import h5py
import numpy as np
from astropy.io import fits

from thetatheta import stages
from thetatheta.core.settings import Limits, Reading, Settings
from thetatheta.io.products.records import read_record
from thetatheta.simulate.images import random_screen, wavefield

TIMES, STEP, FIRST, WIDTH, ETA, BINS = 1364, 5.0, 1400.0, 2e-5, 30 * u.s**3, 4
TIME = (np.arange(TIMES) + 0.5) * STEP


def rows(channels):
    """Yield each subintegration's flux."""
    rng, band = np.random.default_rng(0), (FIRST + WIDTH * np.arange(2**15)) * u.MHz
    screen = random_screen(ETA, band.mean(), 8 * u.mHz, rng, 200, 0.3)
    for row in abs(wavefield(screen, TIME * u.s, band)) ** 2:
        yield np.resize(row, channels) + 0.3 * rng.standard_normal(channels, np.float32)


def write_npy(path, channels):
    with path.open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (TIMES, channels)}
        np.lib.format.write_array_header_1_0(file, header)
        file.writelines(row.data for row in rows(channels))


def write_hdf5(path, channels):
    with h5py.File(path, "w") as file:
        flux = file.create_dataset("flux", (TIMES, channels), "f4")
        for index, row in enumerate(rows(channels)):
            flux[index] = row


def write_fits(path, channels):
    header = fits.Header({"SIMPLE": True, "BITPIX": -32, "NAXIS": 2})
    with fits.StreamingHDU(
        str(path), header + fits.Header({"NAXIS1": channels, "NAXIS2": TIMES})
    ) as hdu:
        for row in rows(channels):
            hdu.write(row)


def write_psrfits(path, channels):
    forms = {"OFFS_SUB": (1, "D"), "DAT_FREQ": (channels, "D"), "DAT_WTS": (channels, "E")}
    forms["DATA"] = BINS * channels, "E"
    table = fits.BinTableHDU.from_columns(
        [fits.Column(name, f"{count}{kind}") for name, (count, kind) in forms.items()],
        fits.Header({"NCHAN": channels, "NBIN": BINS, "DM": 0, "TBIN": 0.1, "EXTNAME": "SUBINT"}),
    )
    table.header["NAXIS2"] = TIMES
    fixed = (FIRST + WIDTH * np.arange(channels)).astype(">f8").tobytes() + np.ones(
        channels, ">f4"
    ).tobytes()
    with path.open("wb") as file:
        file.write((fits.PrimaryHDU().header.tostring() + table.header.tostring()).encode())
        for when, row in zip(TIME, rows(channels), strict=True):
            file.writelines(
                [np.array(when, ">f8").data, fixed, np.outer(row, [0, 1, 0, 0]).astype(">f4").data]
            )
        file.write(bytes(-file.tell() % 2880))


WRITERS = {"npy": write_npy, "hdf5": write_hdf5, "fits": write_fits, "psrfits": write_psrfits}


def measured(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def in_new_process(work, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measured, work, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--format", choices=WRITERS, default="fits")
    parser.add_argument("--size", type=float, default=10, help="in units of the paper's")
    parser.add_argument("--memory-mb", type=int, default=Limits.memory_mb)
    parser.add_argument("--stages", type=int, default=6, help="how many to run")
    args = parser.parse_args()
    axes = {"time_step": STEP, "first_frequency": FIRST, "channel_width": WIDTH}
    settings = Settings(read=Reading(axes="time,frequency", **axes), limits=Limits(args.memory_mb))
    with tempfile.TemporaryDirectory() as name:
        file, lines, record, figure = (Path(name, n) for n in ("in", "none", "c.json", "o.png"))
        dynamic, secondary, diagram, screen = (Path(name, f"{n}.zarr") for n in range(4))
        in_new_process(WRITERS[args.format], file, round(args.size * 2**17))
        print(f"{args.format}, {file.stat().st_size / 1e9:.1f} GB, limit {args.memory_mb} MB")
        jobs = {
            "dynamic": (file, dynamic),
            "secondary": (dynamic, secondary),
            "curvature": (dynamic, secondary, record),
            "diagram": (secondary, record, diagram),
            "screen": (secondary, diagram, lines, screen),
            "overview": (dynamic, secondary, record, diagram, screen, figure),
        }
        for stage, paths in list(jobs.items())[: args.stages]:
            seconds, memory = in_new_process(getattr(stages, stage).run, settings, *paths)
            print(f"{stage}: {seconds:.0f} s, {memory:.0f} MB", flush=True)
        result = read_record(record if record.exists() else dynamic)
        print(result.get("failure") or f"{result['notes']}; η = {result.get('eta')} for {ETA}")


if __name__ == "__main__":
    main()
