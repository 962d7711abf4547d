"""Draw the graph of the rules, with every optional one turned on. It needs Graphviz's `dot`."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    command = [sys.executable, "-m", "snakemake", "-s", str(ROOT / "Snakefile"), "--rulegraph"]
    command += ["--config", "wavefield=true", "screen={find_lines: true}"]
    with TemporaryDirectory() as folder:
        graph = subprocess.check_output(command, cwd=folder)
    figure = ROOT / "docs/figures/rules.png"
    subprocess.run(["dot", "-Tpng", "-Grankdir=LR", "-o", str(figure)], input=graph, check=True)


if __name__ == "__main__":
    main()
