"""The sample sheet: what the user says of single observations."""

import math
import os
from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from thetatheta.core.display import one_line
from thetatheta.core.errors import InputError
from thetatheta.core.observatories import located, place_in
from thetatheta.core.settings import Settings
from thetatheta.io.inputs.config import parse_settings
from thetatheta.io.inputs.sheets import read_sheet
from thetatheta.io.text import from_one_line

_SECTIONS = ("read", "prepare", "clean", "secondary", "curvature", "diagram", "screen")
_NUMBERS = {"mjd": (15000, 100000), "distance": (1e-3, 1e7), "distance_err": (0, 1e7)}
_SWITCHES = dict.fromkeys(("1", "true", "yes", "y", "x"), True) | dict.fromkeys(
    ("0", "false", "no", "n"), False
)
_FREE_TEXT = ("notes", "note", "comment", "comments")


@dataclass(frozen=True)
class Sample:
    """One row. ``facts`` holds its cells that are no settings, such as source and mjd."""

    place: str
    name: str
    file: Path
    facts: dict[str, Any]
    settings: Settings
    cells: dict[str, str]


def read_samples(path: Path, settings: Settings) -> list[Sample]:
    """Read the sheet. Its paths count from its own folder."""
    samples, parsed = [], {}
    for line, cells in read_sheet(path, "file"):
        place = f"{path}, line {line}"
        if "file" not in cells:
            raise InputError(f"{place}: the file is not given.")
        name = cells.pop("file")
        changes = tuple(
            (key, value)
            for key, value in cells.items()
            if key.partition(".")[0] in _SECTIONS and "." in key
        )
        if changes not in parsed:
            parsed[changes] = _changed(settings, changes, place)
        facts = {
            key: _fact(key, value, place, path.parent)
            for key, value in cells.items()
            if (key, value) not in changes and key not in _FREE_TEXT
        }
        facts = _with_place(facts, place)
        # As they would stand in a sheet in any other folder.
        cells = {key: text for key, text in cells.items() if facts.get(key) is not False}
        if "par" in facts:
            cells["par"] = one_line(facts["par"])
        file = _beside(path.parent, name)
        samples.append(Sample(place, name, file, facts, parsed[changes], cells))
    return samples


def match_samples(samples: list[Sample], files: dict[str, Path]) -> dict[str, Sample]:
    """Give each row to the observation with that path or, failing that, that id or file name."""
    by_path = {os.path.realpath(file): name for name, file in files.items()} if samples else {}
    by_name = defaultdict(set)
    for name, file in files.items():
        by_name[name].add(name)
        by_name[file.name].add(name)
        by_name[one_line(file.name)].add(name)
    matched: dict[str, Sample] = {}
    for sample in samples:
        exact = by_path.get(os.path.realpath(sample.file))
        names = {exact} if exact else by_name[sample.name]
        if len(names) != 1:
            problem = (
                "matches several inputs; give its path" if names else "is not among the inputs"
            )
            raise InputError(f"{sample.place}: {sample.name!r} {problem}.")
        if (name := next(iter(names))) in matched:
            raise InputError(f"{sample.place}: {sample.name!r} has a row already.")
        matched[name] = sample
    return matched


def _fact(key: str, text: str, place: str, folder: Path) -> Any:
    """Return the value of one cell that is no setting. ``place`` names its row in errors."""
    if key in ("source", "telescope", "telescope_xyz"):
        return text
    if key == "par":
        return str(_beside(folder, text))
    if key == "exclude":
        if text.lower() not in _SWITCHES:
            raise InputError(f"{place}: exclude is {text!r}; write yes or no.")
        return _SWITCHES[text.lower()]
    if key not in _NUMBERS:
        raise InputError(
            f"{place}: unknown column '{key}'. Known are file, source, mjd, par, distance, "
            "distance_err, telescope, telescope_xyz, exclude, notes, and settings such as "
            "clean.gain."
        )
    low, high = _NUMBERS[key]
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"{place}: {key} is {text!r}; expected a number from {low:g} to {high:g}.")
    return value


def _with_place(facts: dict[str, Any], row: str) -> dict[str, Any]:
    """Return a row's facts with its telescope's place as numbers, or refuse an unknown one."""
    if not {"telescope", "telescope_xyz"} & facts.keys():
        return facts
    try:
        given = place_in(facts["telescope_xyz"]) if "telescope_xyz" in facts else None
        return facts | {"telescope_xyz": list(located(facts.get("telescope"), given))}
    except InputError as error:
        raise InputError(f"{row}: {error}") from None


def _changed(settings: Settings, changes: tuple[tuple[str, str], ...], place: str) -> Settings:
    """Return the settings with a row's changes, which are pairs of a key and its text."""
    if not changes:
        return settings
    config = {name: asdict(getattr(settings, name)) for name in _SECTIONS}
    for key, value in changes:
        section, _, name = key.partition(".")
        config[section][name] = value
    parsed = parse_settings(config, place)
    return replace(settings, **{name: getattr(parsed, name) for name in _SECTIONS})


def _beside(folder: Path, name: str) -> Path:
    """Return the file that a cell names.

    A backslash is Windows's slash, unless there is a file with it, or with what it escapes.
    """
    spellings = name.replace("\\", "/"), name, from_one_line(name)
    paths = [Path(os.path.normpath(folder / Path(each).expanduser())) for each in spellings]
    return next(filter(os.path.lexists, paths), paths[0])
