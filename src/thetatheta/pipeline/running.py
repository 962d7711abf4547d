"""Run the pipeline from Python."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from thetatheta.core.arguments import checked
from thetatheta.core.errors import InputError
from thetatheta.core.threads import usable_cores
from thetatheta.io.inputs.config import parse_settings, read_config
from thetatheta.io.results_folder import Results, open_results
from thetatheta.pipeline.launch import launch
from thetatheta.pipeline.planning import Plan
from thetatheta.pipeline.summary import close_run

PathLike = str | os.PathLike[str]


@checked
def run(
    inputs: PathLike | Iterable[PathLike] | None = None,
    out: PathLike | None = None,
    *,
    par: PathLike | Iterable[PathLike] | None = None,
    samples: PathLike | None = None,
    config: PathLike | None = None,
    cores: int | None = None,
    **settings: Any,
) -> Results:
    """Run the whole pipeline on some files, as ``thetatheta run`` does, and open its results.

    It prints the same summary, and a second call does only what is left to do. A file that cannot
    be used becomes a ``failed`` row, and the others carry on.

    Parameters
    ----------
    inputs : path, or list of paths
        Files, and folders to search at any depth.
    out : path, optional
        The folder for the results. By default it is ``results``.
    par : path, or list of paths, optional
        Ephemerides, or folders of them. A source that has one gets a screen fit.
    samples : path, optional
        A sample sheet. With no ``inputs``, its files are the inputs.
    config : path, optional
        A YAML file of settings.
    cores : int, optional
        By default, all that this process may use.
    **settings
        Keys of the configuration, such as ``wavefield=True`` or ``curvature={"eta_max": 0.05}``,
        with plain numbers in its units. They take precedence over those in ``config``.

    Returns
    -------
    Results

    Raises
    ------
    InputError
        For a bad path or setting, if every input failed, or if one did and ``strict`` is set.
    RuntimeError
        If a job could not finish, as on a full disk. The same call resumes the run.

    Examples
    --------
    >>> tt.write(tt.simulate_observation(shape=(32, 64), seed=1), "data/one.npz")
    >>> results = tt.run("data", out="quick", curvature={"method": "arc"})
    1 observation: 1 with a curvature, 0 with no arc, 0 failed.
    ...
    >>> list(results)
    ['one.npz']
    """
    if not (cores is None or (cores > 0)):
        raise InputError(f"cores must be a positive whole number, not {cores!r}.")
    for name, path in {"out": out, "samples": samples}.items():
        if path is not None:
            settings[name] = _path(path, name)
    for name, paths in {"inputs": inputs, "par": par}.items():
        if paths is not None:
            settings[name] = _paths(paths, name)
    from_file = {} if config is None else read_config(Path(config))
    origin = "run" if config is None else f"run, or {config}"
    parsed = parse_settings(_merged(from_file, settings), origin)
    if not (parsed.inputs or parsed.samples):
        raise InputError("there are no inputs; give files or folders to process.")

    plan = Plan(parsed)
    if launch(plan.settings, plan.out, "all", cores or usable_cores(), []):
        raise RuntimeError(f"the run is incomplete; see {plan.out / 'logs/snakemake.log'}.")
    has_failed = close_run(plan)
    results = open_results(plan.out)
    if has_failed:
        failed = results.curvatures[results.curvatures["status"] == "failed"]
        raise InputError(f"{len(failed)} of {len(results)} failed, first {failed['message'][0]}")
    return results


def _path(path: Any, name: str) -> str:
    """Return one path as text."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"{name} takes paths, not a {type(path).__name__}. "
            "The pipeline reads files, so save a dynamic spectrum with `write` first."
        )
    return os.fspath(path)


def _paths(paths: Any, name: str) -> list[str]:
    """Return one path, or many, as a list of text."""
    if isinstance(paths, str) or not isinstance(paths, Iterable):
        paths = [paths]
    return [_path(path, name) for path in paths]


def _merged(config: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a configuration with some keys replaced, and the rest of their sections kept."""
    merged = dict(config)
    for key, value in overrides.items():
        if isinstance(value, Mapping):
            section = config.get(key)
            merged[key] = _merged(section if isinstance(section, Mapping) else {}, value)
        else:
            merged[key] = value
    return merged
