"""``thetatheta lines``"""

import argparse
from pathlib import Path

PURPOSE = "Work on the lines of single images."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    purpose = "Edit one observation's lines in a window."
    edit = actions.add_parser("edit", help=purpose, description=purpose, allow_abbrev=False)
    edit.add_argument("observation", type=Path, metavar="FOLDER", help="as DIR/observations/ID")


def main(args: argparse.Namespace) -> int:
    from thetatheta.editor.session import edit_lines

    edit_lines(args.observation)
    return 0
