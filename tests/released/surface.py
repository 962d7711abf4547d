"""Describe the public surface by using it. As a script, print that of the installed version."""

import argparse
import inspect
import json
import sys
from contextlib import redirect_stdout
from dataclasses import asdict, is_dataclass
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import astropy.units as u
from astropy.table import QTable

import thetatheta as tt
from thetatheta import cli
from thetatheta.core.settings import Settings

# Each release's number, and its run.
FOLDERS = {1: "format1", 2: "format2", 3: "format2_9fd8e1a"}
RUNS = {number: Path(__file__).parent / folder for number, folder in FOLDERS.items()}
RUN = RUNS[1]


def parameters(function):
    return [
        [name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for name, each in inspect.signature(function).parameters.items()
    ]


def signatures():
    # Users make only these two classes themselves. The others' constructors are not public.
    names = {"DynamicSpectrum", "Geometry"}
    names |= {name for name in tt.__all__ if inspect.isfunction(getattr(tt, name))}
    methods = inspect.getmembers(tt.Geometry, inspect.isfunction)
    return {name: parameters(getattr(tt, name)) for name in sorted(names)} | {
        f"Geometry.{name}": parameters(method) for name, method in methods if name[0] != "_"
    }


def attributes(value, path):
    """Yield the path of each public attribute, with its unit, down through our own classes."""
    if isinstance(value, tuple):
        yield from attributes(value[0], f"{path}[]") if value else ()
    elif isinstance(value, QTable):
        yield from (f"{path}[{name}] {value[name].unit or ''}".strip() for name in value.colnames)
    elif is_dataclass(value):
        for name in dir(value):
            if name[0] != "_":
                inner = getattr(value, name)
                yield f"{path}.{name} {getattr(inner, 'unit', '')}".strip()
                yield from attributes(inner, f"{path}.{name}")


def results(file):
    dyn = tt.clean(tt.read(file))
    spec, fit = tt.secondary_spectrum(dyn, window="tukey"), tt.measure_curvature(dyn, "arc")
    diagram, lines = tt.theta_theta(spec, fit.eta), tt.find_lines(spec, fit.eta)
    points = {"line": [1] * 3, "theta1": [1, 2, 3] * u.mHz, "theta2": [-1, -1.1, -1.2] * u.mHz}
    returned = {
        "read": dyn,
        "secondary_spectrum": spec,
        "measure_curvature": fit,
        "linearise": tt.linearise(spec, 1e-3 * u.s**2),
        "theta_theta": diagram,
        "fit_amplitudes": tt.fit_amplitudes(diagram),
        "find_lines": lines,
        "fit_lines": tt.fit_lines(QTable(points)),
        "fit_curved_screen": tt.fit_curved_screen(spec, diagram, lines),
        "retrieve_wavefield": tt.retrieve_wavefield(dyn, fit.eta, fit.frequency),
        "Geometry": tt.Geometry(30 * u.km / u.s, 0 * u.deg, spec.frequency),
        "measure_curvature(likelihood)": tt.measure_curvature(dyn, "likelihood"),
        "measure_scintles": tt.measure_scintles(dyn),
        "measure_delay": tt.measure_delay(dyn),
        "simulate_observation": tt.simulate_observation(shape=(16, 32), seed=1),
        "read_ephemeris": tt.read_ephemeris(RUN / "inputs/pulsar.par"),
    }
    return [path for name, value in returned.items() for path in attributes(value, name)]


def flags(parser, command="thetatheta"):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from flags(inner, f"{command} {name}")
        else:
            for name in action.option_strings or [action.metavar]:
                yield f"{command} {name} nargs={action.nargs} required={action.required}"
                yield from (f"{command} {name} {choice}" for choice in action.choices or ())


def settings():
    for key, value in asdict(Settings()).items():
        inner = value.items() if isinstance(value, dict) else [("", value)]
        yield from (f"{key}.{name}".rstrip(".") + f" = {default!r}" for name, default in inner)


def printed(*words):
    with redirect_stdout(StringIO()) as output:
        assert cli.main(list(map(str, words))) == 0
    return output.getvalue()


def keys(value, path):
    """Yield the path of each key of printed JSON, down through its lists and objects."""
    if isinstance(value, list) and value:
        yield from keys(value[0], f"{path}[]")
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path} {key}"
            yield from keys(inner, f"{path} {key}")


def surface():
    with TemporaryDirectory() as folder:
        printed("simulate", file := Path(folder, "a.npz"))
        fit_screen = "fit-screen", RUN / "curvatures.ecsv", "--par", RUN / "inputs/pulsar.par"
        commands = [("info", file), ("curvature", file, "--method", "arc"), fit_screen]
        return {
            "signatures": signatures(),
            "attributes": results(file),
            "flags": sorted(flags(cli._parser())),
            "settings": list(settings()),
            "json": [
                key for w in commands for key in keys(json.loads(printed(*w, "--json")), w[0])
            ],
        }


if __name__ == "__main__":
    json.dump(surface(), sys.stdout, indent=1, ensure_ascii=False)
    print()
