"""Time the whole workflow on 120 files, and planning and aggregation on thousands."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from thetatheta.core.settings import Demo, Settings
from thetatheta.io.inputs.ephemeris import read_ephemeris
from thetatheta.pipeline.logs import mark_done
from thetatheta.pipeline.planning import Plan
from thetatheta.pipeline.progress import Progress
from thetatheta.simulate.demo import true_velocities
from thetatheta.stages import curvature, demo, dynamic, secondary

J0437 = Path(__file__).resolve().parents[2] / "shared/data/j0437"


def timed(*words):
    """Return a command's wall time, and the peak memory in GB of its largest process."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "thetatheta", *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def commands(root):
    for words in (["--help"], ["curvature", min(J0437.iterdir())]):
        print(f"thetatheta {words[0]}: {min(timed(*words)[0] for _ in range(3)):.2f} s")


def whole(root, count=120):
    """Each file is made distinct, so that none is left out as a copy."""
    files = sorted(J0437.iterdir())
    (root / "in").mkdir()
    for index in range(count):
        text = files[index % len(files)].read_text()
        (root / f"in/{index:04d}.dynspec").write_text(f"{text}# {index}\n")
    for method in ("arc", "auto"):
        (config := root / "my.yaml").write_text(f"curvature: {{method: {method}}}")
        seconds, _ = timed("run", root / "in", "--out", root / method, "--config", config)
        entries = len(list((root / method).rglob("*")))
        print(
            f"{count} files by {method}: {seconds / count:.2f} s each,",
            f"and {entries / count:.1f} files and folders",
            flush=True,
        )


def thousands(root, count=5000):
    """One simulated observation's result, copied with the epochs and curvatures of a campaign."""
    settings, par = Settings(demo=Demo(1)), root / "demo.par"
    demo.run(settings, root / "truth.ecsv", par)
    stores = root / "dynamic.zarr", root / "secondary.zarr"
    dynamic.run(settings, root / "epoch000.dynspec", stores[0])
    secondary.run(settings, *stores)
    curvature.run(settings, *stores, root / "curvature.json")
    record = json.loads((root / "curvature.json").read_text())
    rng = np.random.default_rng(0)
    inputs, out = root / "in", root / "out"
    inputs.mkdir()
    for index in range(count):
        os.link(root / "epoch000.dynspec", inputs / f"{index:04d}.dynspec")
    run = "run", inputs, "--out", out, "--par", par
    print("planning: {:.1f} s in {:.2f} GB".format(*timed(*run, "--", "--dry-run", "--quiet")))

    mjd = np.sort(rng.uniform(58000, 62000, count))
    velocity = true_velocities(read_ephemeris(par), np.append(mjd, record["mjd"])).value
    etas = record["eta"] * (velocity[-1] / velocity[:-1]) ** 2 * rng.normal(1, 0.01, count)
    plan, record["arcs"] = Plan(Settings([str(inputs)], out=str(out))), record["arcs"][:1]
    for name, epoch, eta in zip(plan.by_id, mjd, etas, strict=True):
        (out / (folder := f"observations/{name}")).mkdir(parents=True)
        own = {"mjd": epoch, "eta": eta, "eta_err": 0.01 * eta}
        (out / folder / "curvature.json").write_text(json.dumps(record | own))
        for stage in Progress(plan).due(folder):
            job = plan.job(stage.name, folder)
            made = [out / file for file in job.products]
            for path in (*made, out / job.log):
                path.touch()
            mark_done(out / job.log, out / job.kept_log, job.key, made)
    print("tables, screen fit and report: {:.1f} s in {:.2f} GB".format(*timed(*run)))
    print("a rerun with nothing to do: {:.1f} s in {:.2f} GB".format(*timed(*run)))
    if browser := shutil.which("chromium"):
        in_browser(browser, out / "report/index.html")


def in_browser(browser, report):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        for name, step in {
            "opens": lambda: page.goto(report.as_uri()),
            "sorts": lambda: page.select_option("#sort", "eta"),
            "filters": lambda: page.fill("#filter", "12"),
        }.items():
            start = time.perf_counter()
            step()
            page.evaluate("document.body.offsetHeight")
            print(f"the report {name} in {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (commands, whole, thousands)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=cases)
    with tempfile.TemporaryDirectory() as folder:
        cases[parser.parse_args().case](Path(folder))
