"""Kill a run at random moments, resume it each time, and compare with an uninterrupted run."""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from thetatheta.core.settings import Demo, Settings
from thetatheta.stages import demo


def content(path, out):
    """Return what a file says, without the name of the run's own folder."""
    if path.name == "config.yaml":
        # Its last line is a checksum, which that name enters too.
        return str(yaml.safe_load(path.read_text())).replace(str(out), "")
    return path.read_bytes().replace(bytes(out), b"")


def products(out):
    files = [path for path in out.rglob("*") if path.is_file()]
    names = {path: path.relative_to(out) for path in files}
    # Logs and Snakemake's records hold times, and a hidden leftover would show as a difference.
    return {
        str(name): content(path, out)
        for path, name in names.items()
        if not {"logs", ".snakemake", ".snakemake_timestamp"} & set(name.parts)
        and name.name != "observation.log"
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    args = parser.parse_args()
    random.seed(0)
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        demo.run(Settings(demo=Demo(12)), root / "in/truth.ecsv", root / "demo.par")
        command = [
            sys.executable,
            "-m",
            "thetatheta",
            "run",
            root / "in",
            "--par",
            root / "demo.par",
            "--out",
        ]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run([*command, root / "whole"], check=True, **quiet)
        kills = runs = 0
        while kills < args.kills:
            out = root / f"killed{runs}"
            while True:
                run = subprocess.Popen([*command, out], start_new_session=True, **quiet)
                try:
                    assert run.wait(random.uniform(1, 8) if kills < args.kills else None) == 0
                    break
                except subprocess.TimeoutExpired:
                    # In turn the whole group, as a batch system does, and the command alone.
                    (os.killpg if kills % 2 else os.kill)(run.pid, signal.SIGKILL)
                    run.wait()
                    kills += 1
                    time.sleep(0.05)
            runs += 1
            whole, resumed = products(root / "whole"), products(out)
            different = [
                key for key in whole.keys() | resumed.keys() if whole.get(key) != resumed.get(key)
            ]
            print(
                f"After {kills} kills: {len(different)} of {len(whole)} files differ",
                *different[:5],
                flush=True,
            )


if __name__ == "__main__":
    main()
