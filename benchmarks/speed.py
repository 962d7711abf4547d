"""Time everyday work with this checkout and with an earlier commit, in turns."""

import argparse
import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared/data"
ARCHIVE_FILES = 24
# Each prints the seconds that measuring takes, once the data are there and numba has compiled.
MEASURE = """
import time, astropy.units as u, numpy as np, thetatheta as tt
{make}
start = time.perf_counter()
tt.measure_curvature(dyn)
print(time.perf_counter() - start)
"""
ARCLETS = f"""
file = np.load({str(DATA / "arclets/wavefield.npz")!r})
flux = abs(file["Espec"].T) ** 2
flux = flux + np.random.default_rng(0).normal(0, 20, flux.shape)
dyn = tt.DynamicSpectrum(flux, file["t_s"] * u.s, file["f_MHz"] * u.MHz)
tt.measure_curvature(dyn)
"""
J0437 = f"""
import glob, time, thetatheta as tt
dyns = [tt.read(file) for file in sorted(glob.glob({str(DATA / "j0437/*.dynspec")!r}))]
tt.measure_curvature(dyns[0])
start = time.perf_counter()
for dyn in dyns:
    tt.measure_curvature(dyn)
print((time.perf_counter() - start) / len(dyns))
"""
WAVEFIELD = f"""
import time, astropy.units as u, thetatheta as tt
seconds = 0
for name, eta in [("0", 0.51), ("1", 0.3)]:
    dyn = tt.read({str(DATA)!r} + f"/arecibo/B0834+06.wapp1.53363.{{name}}.dyn.fit")
    small = tt.DynamicSpectrum(dyn.flux[:, :100], dyn.time, dyn.frequency[:100])
    tt.retrieve_wavefield(small, eta * u.s**3, dyn.centre_frequency)
    start = time.perf_counter()
    tt.retrieve_wavefield(dyn, eta * u.s**3, dyn.centre_frequency)
    seconds += time.perf_counter() - start
print(seconds / 2)
"""
STANDIN = """
from thetatheta.paper.standin import standin_observation, standin_screen
dyn = standin_observation(standin_screen())
"""


def python(checkout, *words, **variables):
    """Run Python with the package of a checkout. Return the seconds it took, and its output."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "src"), **variables}
    start = time.perf_counter()
    result = subprocess.run(
        [sys.executable, *words], env=environment, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, result.stdout


def function(checkout, scratch):
    """`measure_curvature` on a J0437-4715 file"""
    return float(python(checkout, "-c", J0437)[1])


def first_call(checkout, scratch):
    """compiling, in the first call after installing"""
    words = "-m", "thetatheta", "curvature", min(DATA.glob("j0437/*.dynspec"))
    first, second = (python(checkout, *words, NUMBA_CACHE_DIR=str(scratch))[0] for _ in range(2))
    return first - second


def command(checkout, scratch):
    """`thetatheta curvature` on a J0437-4715 file, start to end"""
    files = sorted(DATA.glob("j0437/*.dynspec"))
    # The first call compiles.
    calls = [python(checkout, "-m", "thetatheta", "curvature", f)[0] for f in [files[0], *files]]
    return sum(calls[1:]) / len(files)


def archive(checkout, scratch):
    """an archive of those files, each"""
    files = sorted(DATA.glob("j0437/*.dynspec"))
    (scratch / "in").mkdir()
    for index in range(ARCHIVE_FILES):
        # Each file is made distinct, so that none is left out as a copy.
        text = files[index % len(files)].read_text()
        (scratch / f"in/{index}.dynspec").write_text(f"{text}# {index}\n")
    words = "-m", "thetatheta", "run", scratch / "in", "--out", scratch / "out"
    return python(checkout, *words)[0] / ARCHIVE_FILES


def demo(checkout, scratch):
    """the demo"""
    return python(checkout, "-m", "thetatheta", "run", "--demo", "--out", scratch / "out")[0]


def arclets(checkout, scratch):
    """`auto` on 200 × 1024 samples of simulated arclets, on one core"""
    one_core = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return float(python(checkout, "-c", MEASURE.format(make=ARCLETS), **one_core)[1])


def standin(checkout, scratch):
    """cleaning and measuring at the paper's size"""
    return float(python(checkout, "-c", MEASURE.format(make=STANDIN))[1])


def wavefield(checkout, scratch):
    """`retrieve_wavefield` on a B0834+06 file"""
    return float(python(checkout, "-c", WAVEFIELD)[1])


def thousands(checkout, scratch):
    """tables, screen fit and report for 5,000"""
    # That script fakes the finished jobs, which each commit does in its own way.
    printed = python(checkout, checkout / "benchmarks/archive.py", "thousands")[1]
    return float(re.search(r"and report: ([\d.]+) s", printed)[1])


def main():
    work = function, first_call, command, archive, demo, arclets, standin, wavefield, thousands
    cases = {case.__name__: case for case in work}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="the one to compare with, such as a release's")
    parser.add_argument("--only", choices=cases, nargs="+", default=list(cases))
    args = parser.parse_args()
    packed = subprocess.check_output(["git", "-C", ROOT, "archive", args.commit])
    print(f"| work | time | over that of {args.commit} |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(packed)) as tar:
        tar.extractall(earlier := Path(folder, "earlier"), filter="data")
        for case in map(cases.get, args.only):
            now, then = (case(each, Path(tempfile.mkdtemp(dir=folder))) for each in (ROOT, earlier))
            print(f"| {case.__doc__} | {now:.1f} s | {now / then:.2f} |", flush=True)


if __name__ == "__main__":
    main()
