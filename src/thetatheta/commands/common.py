"""The arguments and the output that several commands share."""

import argparse
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from thetatheta.core.settings import EXPORT_FORMATS, Settings

if TYPE_CHECKING:
    from thetatheta.core.dynamic import DynamicSpectrum


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="settings, as YAML")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_workflow_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help=f"results' folder (default: {Settings.out})")
    parser.add_argument("--cores", type=_cores, default="all", metavar="N", help="default: all")
    add_config(parser)


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Path, metavar="OUTPUT")
    parser.add_argument("--format", choices=EXPORT_FORMATS, help="default: by OUTPUT's extension")


def settings_of(config: Path | None) -> Settings:
    """Return the settings in a YAML file, or the defaults if there is none."""
    if config is None:
        return Settings()
    from thetatheta.io.inputs.config import parse_settings, read_config

    return parse_settings(read_config(config), str(config))


def print_fields(**fields: str) -> None:
    """Print a line for each field that is not empty."""
    from thetatheta.core.display import one_line

    for name, value in fields.items():
        if value:
            print(f"{name:10}{one_line(value)}")


def busy(doing: str) -> AbstractContextManager[Any]:
    """Return a context that shows a spinner, if someone is watching."""
    if not sys.stderr.isatty():
        return nullcontext()
    from rich.console import Console

    return Console(stderr=True).status(doing)


def write_new(dyn: "DynamicSpectrum", output: Path, form: str | None) -> None:
    """Write a dynamic spectrum: as psrflux, unless ``form`` or the extension says otherwise."""
    from thetatheta.io.writers import SUFFIXES, write

    write(dyn, output, form or SUFFIXES.get(output.suffix.lower(), "psrflux"))


def _cores(text: str) -> int:
    """Read the value of ``--cores``."""
    if text == "all":
        from thetatheta.core.threads import usable_cores

        return usable_cores()
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a positive whole number or 'all', not {text!r}")
    return int(text)
