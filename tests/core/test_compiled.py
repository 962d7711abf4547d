import os
import subprocess
import sys

from thetatheta.core.compiled import NOTICE

CALL = "import numpy as np; from thetatheta.core.phasors import phasor; phasor(np.zeros(3))"


def test_only_the_first_call_after_installing_says_that_it_compiles(tmp_path):
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True, "check": True}
    first, second = (
        subprocess.run([sys.executable, "-c", CALL], capture_output=True, **options)
        for _ in range(2)
    )
    assert (first.stderr.strip(), first.stdout, second.stderr) == (NOTICE, "", "")


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    # No file may grow, as under a full quota.
    full = "import resource as r, signal as s; s.signal(s.SIGXFSZ, s.SIG_IGN); "
    full += "import thetatheta.core.phasors; r.setrlimit(r.RLIMIT_FSIZE, (0, 0)); "
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "capture_output": True}
    result = subprocess.run([sys.executable, "-c", full + CALL], **options)
    assert result.returncode == 0 and not list(tmp_path.rglob("*.nbc"))
