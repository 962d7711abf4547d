"""Time and memory from zarr to the secondary spectrum, at the paper's size and ten times it."""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import astropy.units as u
import numpy as np

from thetatheta.core.settings import Settings
from thetatheta.core.threads import blocks
from thetatheta.io.products import store
from thetatheta.io.products.records import stamped
from thetatheta.stages import dynamic, secondary

TIMES = 1364


def write_noise(path, channels):
    record = {"file": str(path), "settings": {}, "source": None, "mjd0": None, "simulated": True}
    axes = {
        "time": np.arange(TIMES) * 5 * u.s,
        "frequency": np.linspace(310, 342, channels) * u.MHz,
    }
    layout = tuple(axes), (TIMES, channels)
    chunks = (TIMES, store.CHUNK_SAMPLES // TIMES)
    rng = np.random.default_rng(0)
    with store.new_store(path, stamped(record | {"mean_flux": 1.0}), **axes) as group:
        store.new_array(group, "mask", *layout, np.dtype(bool), chunks, fill=False)
        flux = store.new_array(group, "flux", *layout, np.dtype("float32"), chunks)
        for part in blocks(channels, chunks[1]):
            flux[:, part] = rng.standard_exponential((TIMES, part.stop - part.start), np.float32)


def measured(stage, *paths):
    start = time.perf_counter()
    stage(Settings(), *paths)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_new_process(stage, *paths):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measured, stage, *paths).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clean", action="store_true", help="also time the cleaning stage")
    args = parser.parse_args()
    first = {}
    for channels in (131072, 1310720):
        with tempfile.TemporaryDirectory() as name:
            write_noise(source := Path(name, "in.zarr"), channels)
            stages = {"NuT": secondary.run} | ({"cleaning": dynamic.run} if args.clean else {})
            for label, stage in stages.items():
                seconds, memory = in_new_process(stage, source, Path(name, "out.zarr"))
                ratio = seconds / first.setdefault(label, seconds)
                print(
                    f"{TIMES} × {channels} {label}: {seconds:.1f} s, ×{ratio:.1f}, {memory:.2f} GB",
                    flush=True,
                )


if __name__ == "__main__":
    main()
