"""The ``thetatheta`` command. Imports are local, so that ``--help`` answers at once."""

import argparse
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from thetatheta._version import __version__
from thetatheta.core.errors import InputError
from thetatheta.core.numbers import plus_minus
from thetatheta.core.settings import (
    CURVATURE_METHODS,
    EXPORT_FORMATS,
    SCREEN_MODELS,
    Settings,
)

_PAPER_SECTIONS = (
    "read",
    "prepare",
    "limits",
    "clean",
    "secondary",
    "curvature",
    "diagram",
    "screen",
)


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if the work failed, and 2 if it could not start."""
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--") if "--" in words and words[0] in ("run", "paper") else len(words)
    args = _parser().parse_args(words[:split])
    args.snakemake = words[split + 1 :]
    try:
        return args.handler(args)
    except InputError as error:
        print(f"thetatheta: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("thetatheta: interrupted.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="thetatheta", description="Measure the scintillation arcs of pulsars."
    )
    parser.add_argument("--version", action="version", version=f"thetatheta {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, handler: Callable[[argparse.Namespace], int], purpose: str
    ) -> argparse.ArgumentParser:
        # Abbreviated flags would become promises that a new flag could break.
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.set_defaults(handler=handler)
        return added

    run = command("run", _run, "Measure a curvature and draw a figure for every observation.")
    run.add_argument("inputs", nargs="*", metavar="INPUT", help="files, or folders of them")
    run.add_argument("--demo", action="store_true", help="simulate a small archive as the input")
    run.add_argument("--strict", action="store_true", help="exit non-zero if any input fails")
    run.add_argument(
        "--par",
        action="append",
        metavar="FILE",
        help="an ephemeris, or a folder of them; repeatable",
    )
    run.add_argument("--samples", metavar="FILE", help="a sample sheet, as CSV or TSV")
    run.epilog = "Arguments after -- go to Snakemake, as in: -- --dry-run"

    info = command("info", _info, "Describe one file.")
    curvature = command("curvature", _curvature, "Measure the curvature in one file.")
    curvature.add_argument("--method", choices=CURVATURE_METHODS)

    paper = command("paper", _paper, "Reproduce the figures of Sprenger et al. (2021).")
    paper.add_argument(
        "--data", metavar="FILE", help="any observation with an arc (default: simulate one)"
    )
    paper.add_argument("--lines", metavar="FILE", help="ECSV of points or lines, for figures 12-14")
    paper.add_argument("--small", action="store_true", help="a quick version at reduced size")

    screen = command("fit-screen", _fit_screen, "Fit a screen to curvatures from many epochs.")
    screen.add_argument("table", type=Path, metavar="TABLE", help="ECSV, CSV or TSV")
    screen.add_argument("--par", type=Path, required=True, metavar="FILE", help="the ephemeris")
    screen.add_argument("--model", choices=SCREEN_MODELS)

    export = command("export", _export, "Write a dynamic spectrum in another format.")
    export.add_argument("file", type=Path, metavar="FILE", help="any input, or a dynamic.zarr")

    simulate = command("simulate", _simulate, "Write a simulated observation of known curvature.")
    for flag, default, meaning in [
        ("--eta", 0.02, "the curvature in s³"),
        ("--frequency", 1400.0, "the band's centre in MHz"),
        ("--noise", 0.2, "the noise's rms over the mean flux"),
        ("--seed", 0, "of the screen and the noise"),
    ]:
        simulate.add_argument(
            flag, type=type(default), default=default, help=f"{meaning} (default: {default:g})"
        )
    simulate.add_argument("--arclets", action="store_true", help="strong scattering, not weak")

    lines = commands.add_parser("lines", help="Work on the lines of single images.")
    commands = lines.add_subparsers(required=True, metavar="ACTION")
    edit = command("edit", _edit_lines, "Edit one observation's lines in a window.")
    edit.add_argument("observation", type=Path, metavar="FOLDER", help="as DIR/observations/ID")

    for each in (run, paper):
        each.add_argument("--out", metavar="DIR", help=f"results' folder (default: {Settings.out})")
        each.add_argument("--cores", type=_cores, default="all", metavar="N", help="default: all")
    for each in (run, paper, info, curvature, screen, export):
        each.add_argument("--config", type=Path, metavar="FILE", help="settings, as YAML")
    for each in (export, simulate):
        each.add_argument("output", type=Path, metavar="OUTPUT")
        each.add_argument("--format", choices=EXPORT_FORMATS, help="default: by OUTPUT's extension")
    for each in (info, curvature):
        each.add_argument("file", type=Path, metavar="FILE")
    for each in (info, curvature, screen):
        each.add_argument("--json", action="store_true", help="print JSON")
    return parser


def _cores(text: str) -> int:
    if text == "all":
        from thetatheta.core.threads import usable_cores

        return usable_cores()
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a positive whole number or 'all', not {text!r}")
    return int(text)


def _settings(config: Path | None) -> Settings:
    if config is None:
        return Settings()
    from thetatheta.io.inputs.config import parse_settings, read_config

    return parse_settings(read_config(config), str(config))


def _run(args: argparse.Namespace) -> int:
    from thetatheta.pipeline.launch import launch
    from thetatheta.pipeline.planning import REPORT, Plan
    from thetatheta.pipeline.summary import close_run

    given = {name: getattr(args, name) for name in ("inputs", "samples", "par", "out", "strict")}
    settings = replace(_settings(args.config), **{k: value for k, value in given.items() if value})
    if bool(settings.inputs or settings.samples) == args.demo:
        raise InputError("give either files or folders to process, or --demo to simulate some.")
    plan = Plan(settings)
    page = plan.out / REPORT
    before = page.stat().st_mtime_ns if page.exists() else None
    if launch(plan.settings, plan.out, "all", args.cores, args.snakemake):
        return 1
    # Snakemake's own arguments may have asked for anything but a run, such as a dry one.
    if args.snakemake and before == (page.stat().st_mtime_ns if page.exists() else None):
        return 0
    return close_run(plan)


def _paper(args: argparse.Namespace) -> int:
    from thetatheta.pipeline.launch import launch
    from thetatheta.pipeline.planning import Plan
    from thetatheta.pipeline.summary import paper_summary

    settings = _settings(args.config)
    given = {name: value for name in ("data", "lines", "small") if (value := getattr(args, name))}
    paper = replace(settings.paper, **given)
    shared = {name: getattr(settings, name) for name in _PAPER_SECTIONS}
    plan = Plan(Settings(out=args.out or settings.out, paper=paper, **shared))
    if launch(plan.settings, plan.out, "paper", args.cores, args.snakemake):
        return 1
    if not args.snakemake:
        print(paper_summary(plan))
    return 0


def _info(args: argparse.Namespace) -> int:
    from thetatheta.io.products.records import to_json
    from thetatheta.pipeline.single import file_info

    with _busy("Reading"):
        info = file_info(args.file, _settings(args.config))
    if args.json:
        print(to_json(info))
        return 0
    _print_fields(
        file=info["file"] + " (simulated)" * info["simulated"],
        source=info["source"] or "unknown",
        MJD="unknown" if info["mjd"] is None else f"{info['mjd']:.5f} at mid-observation",
        time=f"{info['subintegrations']} × {info['time_step']:.4g} s over {info['duration']:.0f} s",
        band=f"{info['channels']} × {info['channel_width']:g} MHz at {info['frequency']:g} MHz",
        missing=f"{info['missing_fraction']:.1%}",
        notes=info["notes"],
    )
    return 0


def _curvature(args: argparse.Namespace) -> int:
    from thetatheta.io.products.records import to_json
    from thetatheta.pipeline.single import file_curvature

    settings = _settings(args.config)
    if args.method:
        settings = replace(settings, curvature=replace(settings.curvature, method=args.method))
    with _busy("Measuring"):
        row = file_curvature(args.file, settings)
    if args.json:
        print(to_json(row))
    if row["status"] == "failed":
        print(f"thetatheta: {row['message']}", file=sys.stderr)
        return 1
    if args.json:
        return 0
    fields = {"file": row["file"] + " (simulated)" * row["simulated"], "status": row["status"]}
    if row["status"] == "ok":
        velocity = plus_minus(row["scaled_velocity"], row["scaled_velocity_err"])
        fields |= {
            "η": f"{plus_minus(row['eta'], row['eta_err'])} s³ at {row['frequency']:.1f} MHz",
            "velocity": f"{velocity} km/s/√pc",
            "method": f"{row['method']} ({row['reason']})",
            "arcs": f"{row['arcs']}; `thetatheta run` lists them" * (row["arcs"] > 1),
        }
    _print_fields(**fields, message=row["message"], notes=row["notes"])
    return 0


def _fit_screen(args: argparse.Namespace) -> int:
    from thetatheta.io.products.records import to_json
    from thetatheta.pipeline.single import table_screen
    from thetatheta.pipeline.summary import screen_table

    settings = _settings(args.config).epochs
    with _busy("Fitting"):
        fit = table_screen(
            args.table, args.par, replace(settings, model=args.model or settings.model)
        )
    print(to_json(fit) if args.json else "\n".join(screen_table(fit)))
    return 0


def _export(args: argparse.Namespace) -> int:
    from thetatheta.pipeline.single import export

    with _busy("Writing"):
        export(args.file, args.output, args.format, _settings(args.config))
    return 0


def _simulate(args: argparse.Namespace) -> int:
    from thetatheta.pipeline.single import simulate

    simulate(
        args.output, args.format, args.eta, args.frequency, args.noise, args.arclets, args.seed
    )
    _print_fields(file=f"{args.output} (simulated)", η=f"{args.eta:g} s³ at {args.frequency:g} MHz")
    return 0


def _edit_lines(args: argparse.Namespace) -> int:
    from thetatheta.editor.session import edit_lines

    edit_lines(args.observation)
    return 0


def _print_fields(**fields: str) -> None:
    from thetatheta.io.text import one_line

    for name, value in fields.items():
        if value:
            print(f"{name:10}{one_line(value)}")


def _busy(doing: str) -> AbstractContextManager[Any]:
    if not sys.stderr.isatty():
        return nullcontext()
    from rich.console import Console

    return Console(stderr=True).status(doing)
