"""Work on blocks of an array in threads. The kernels release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


def available_threads() -> int:
    """Return the cores that may be used: ``OMP_NUM_THREADS``, which Snakemake sets, or all."""
    granted = os.environ.get("OMP_NUM_THREADS", "")
    if granted.isdigit() and int(granted) > 0:
        return int(granted)
    return usable_cores()


def usable_cores() -> int:
    """Return the cores that this process may run on, within what SLURM or a container grants."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    if granted.isdigit() and int(granted) > 0:
        limits.append(int(granted))
    return min([*limits, *cpu_quotas(Path("/"))])


@cache
def cpu_quotas(root: Path) -> list[int]:
    """Return the cores' worth of time that Linux allows this process's group, and those above."""
    quotas = []
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text(errors="replace").splitlines():
            _, controllers, group = line.split(":", 2)
            # Version 2 of control groups names no controllers, and has both numbers in one file.
            names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
            for level in (own := Path(group.lstrip("/")), *own.parents):
                folder = root / "sys/fs/cgroup" / controllers / level
                # With no quota, the first is "max" or −1.
                with suppress(OSError, ValueError):
                    text = " ".join((folder / name).read_text() for name in names)
                    quota, period = map(int, text.split())
                    quotas += [-(-quota // period)] if quota > 0 else []
    return quotas


def blocks(size: int, length: int) -> list[slice]:
    """Cut ``range(size)`` into slices of ``length``; the last may be shorter."""
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]


def map_blocks(work: Callable[[slice], Result], size: int, length: int) -> list[Result]:
    """Apply ``work`` to each of `blocks`, in threads, and return the results in order."""
    parts = blocks(size, max(1, length))
    threads = min(available_threads(), len(parts))
    if threads <= 1:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, parts))
