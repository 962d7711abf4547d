"""Paths that Snakemake would not pass to a cluster's shell as text."""

import os
from pathlib import Path

from thetatheta.core.display import one_line
from thetatheta.core.errors import InputError

# Snakemake quotes some paths as Python does, which a shell reads otherwise if they have these.
_BREAK_QUOTES = "'\\"
# Unless a job's command is sent as a script, it is put between double quotes, where these act.
_ACT_IN_DOUBLE_QUOTES = '$`"'


def refuse_unsafe_paths(paths: list[str | Path], is_sent_as_script: bool) -> None:
    """Raise an `InputError` for any of the paths that a job's command cannot safely name."""
    unsafe = _BREAK_QUOTES if is_sent_as_script else _BREAK_QUOTES + _ACT_IN_DOUBLE_QUOTES
    for path in map(os.path.realpath, paths):
        if found := [letter for letter in path if letter in unsafe or not letter.isprintable()]:
            raise InputError(
                f"{one_line(path)}: a cluster's shell would not take the {found[0]!r} in this path "
                "as text. Use a folder whose path has none."
            )
