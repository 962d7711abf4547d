"""``thetatheta paper``"""

import argparse
from dataclasses import replace

from thetatheta.commands.common import add_workflow_arguments, settings_of
from thetatheta.core.settings import Settings

PURPOSE = "Reproduce the figures of Sprenger et al. (2021)."
_PAPER_SECTIONS = (
    "storage",
    "read",
    "prepare",
    "limits",
    "clean",
    "secondary",
    "curvature",
    "diagram",
    "screen",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data", metavar="FILE", help="any observation with an arc (default: simulate one)"
    )
    parser.add_argument(
        "--lines", metavar="FILE", help="ECSV of points or lines, for figures 12-14"
    )
    parser.add_argument("--small", action="store_true", help="a quick version at reduced size")
    add_workflow_arguments(parser)


def main(args: argparse.Namespace) -> int:
    """Run the paper's part of the workflow, and return the exit status."""
    from thetatheta.pipeline.launch import launch
    from thetatheta.pipeline.planning import Plan
    from thetatheta.pipeline.summary import paper_summary

    settings = settings_of(args.config)
    given = {name: value for name in ("data", "lines", "small") if (value := getattr(args, name))}
    paper = replace(settings.paper, **given)
    shared = {name: getattr(settings, name) for name in _PAPER_SECTIONS}
    plan = Plan(Settings(out=args.out or settings.out, paper=paper, **shared))
    if launch(plan.settings, plan.out, "paper", args.cores, args.snakemake):
        return 1
    if not args.snakemake:
        print(paper_summary(plan))
    return 0
