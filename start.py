#!/usr/bin/env python3
"""Set thetatheta up in .venv and use it. Needs only Python 3.11 or later.

python3 start.py run               run the pipeline on a simulated archive
python3 start.py test [ARGS]       run the tests
python3 start.py docs              build the manual into build/manual
python3 start.py ARGS              any thetatheta command, such as: run FOLDER --out DIR
"""

import compileall
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("THETATHETA_VENV", ROOT / ".venv")).absolute()
PYTHON = str(ENVIRONMENT / "bin/python")
PINS = ROOT / "envs/requirements.txt"


def install() -> None:
    """Create the environment, unless it was made from these same files in this same place."""
    recipe = PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    digest = hashlib.sha256(recipe + sys.version.encode()).hexdigest()
    stamp = ENVIRONMENT / "installed"
    if stamp.is_file() and stamp.read_text() == digest:
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", flush=True)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", f"{ROOT}[dev,docs]"]
    # On an older system, an older wheel serves better than compiling the newest source.
    pip += ["--prefer-binary", "--only-binary", "finufft,h5py,llvmlite,numba,numpy,scipy"]
    if subprocess.call([*pip, "--constraint", str(PINS)]):
        print("The tested versions did not install here; trying others.", flush=True)
        if subprocess.call(pip):
            sys.exit("The installation failed; pip's messages are above.")
    stamp.write_text(digest)


def main(words: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"thetatheta needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if not words:
        sys.exit(__doc__)
    install()
    # Every worker would compile the source anew where Python is told to write no bytecode.
    compileall.compile_dir(ROOT / "src", quiet=2)
    if words[0] == "test":
        os.chdir(ROOT)
        command = [
            "pytest",
            "--numprocesses=auto",
            "--maxprocesses=4",
            "--dist=worksteal",
            *words[1:],
        ]
    elif words[0] == "docs":
        os.chdir(ROOT)
        command = [
            "sphinx",
            "--fail-on-warning",
            "--conf-dir=docs",
            ".",
            "build/manual",
            *words[1:],
        ]
    elif words == ["run"]:
        command = ["thetatheta", "run", "--demo"]
    else:
        command = ["thetatheta", *words]
    os.execv(PYTHON, [PYTHON, "-m", *command])


if __name__ == "__main__":
    main(sys.argv[1:])
