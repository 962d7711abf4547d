"""``thetatheta run``"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from thetatheta.commands.common import add_workflow_arguments, settings_of
from thetatheta.core.errors import InputError

PURPOSE = "Measure a curvature and draw a figure for every observation."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="*", metavar="INPUT", help="files, or folders of them")
    parser.add_argument("--demo", action="store_true", help="simulate a small archive as the input")
    parser.add_argument("--strict", action="store_true", help="exit non-zero if any input fails")
    parser.add_argument(
        "--par",
        action="append",
        metavar="FILE",
        help="an ephemeris, or a folder of them; repeatable",
    )
    parser.add_argument("--samples", metavar="FILE", help="a sample sheet, as CSV or TSV")
    parser.epilog = "Arguments after -- go to Snakemake, as in: -- --dry-run"
    add_workflow_arguments(parser)


def main(args: argparse.Namespace) -> int:
    """Run the workflow, print its summary, and return the exit status."""
    from thetatheta.pipeline.launch import launch
    from thetatheta.pipeline.planning import Plan
    from thetatheta.pipeline.shared_jobs import REPORT
    from thetatheta.pipeline.summary import close_run

    given = {name: getattr(args, name) for name in ("inputs", "samples", "par", "out", "strict")}
    given["simulate"] = args.demo
    settings = replace(
        settings_of(args.config), **{k: value for k, value in given.items() if value}
    )
    has_files = settings.inputs or (settings.samples and not settings.simulate)
    if bool(has_files) == settings.simulate:
        raise InputError("give either files or folders to process, or --demo to simulate some.")
    _warn_of_other_code(args.config)
    plan = Plan(settings)
    page = plan.out / REPORT
    before = page.stat().st_mtime_ns if page.exists() else None
    if launch(plan.settings, plan.out, "all", args.cores, args.snakemake):
        return 1
    # Snakemake's own arguments may have asked for anything but a run, such as a dry one.
    if args.snakemake and before == (page.stat().st_mtime_ns if page.exists() else None):
        return 0
    return close_run(plan)


def _warn_of_other_code(config: Path | None) -> None:
    """Say so if a run's saved settings were made with other code than this."""
    from thetatheta.io.inputs.config import read_config
    from thetatheta.pipeline.code import running_code

    made_with = read_config(config).get("made_with") if config else None
    if isinstance(made_with, dict) and made_with.get("code_checksum") != running_code().checksum:
        print(f"{config} was made with other code, so the results may differ.", file=sys.stderr)
