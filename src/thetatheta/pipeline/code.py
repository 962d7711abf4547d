"""Checksums of this package's code, which can change without a new version.

A stage's covers only the files that it can reach, so that a change elsewhere does not run it again.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from pathlib import Path, PurePosixPath

_SUFFIXES = (".py", ".html", ".js", ".css")
# Every import within the package has this form, and a test checks that. Parsing would be too slow.
_IMPORT = re.compile(r"^ *from thetatheta\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_TEMPLATE = re.compile(r'"(\w+\.(?:html|js|css))"')
_TEMPLATES = "plots/templates"
# It reads every job, and calls its stage.
_WORKER = "pipeline/worker.py"


class Code:
    """The files of the package in a ``folder``, by their paths within it."""

    def __init__(self, folder: Path) -> None:
        files = sorted(path for path in folder.rglob("*") if path.suffix in _SUFFIXES)
        self._texts = {
            file.relative_to(folder).as_posix(): file.read_text(encoding="utf-8") for file in files
        }
        self.checksum_of = cache(lambda stage: self._checksum(self.reached_by(stage)))
        self._uses = cache(lambda name: set(self._named_in(name)) & self._texts.keys())

    @cached_property
    def checksum(self) -> str:
        """That of the whole package."""
        return self._checksum(self._texts)

    def reached_by(self, stage: str) -> set[str]:
        """Return a stage's file, and all that it imports or renders, however indirectly."""
        reached, waiting = set(), {f"stages/{stage}.py", _WORKER}
        while waiting:
            reached |= waiting
            waiting = set().union(*map(self._uses, waiting)) - reached
        return reached

    def _named_in(self, name: str) -> Iterator[str]:
        """Yield the files that one may use. Some of them do not exist."""
        text = self._texts[name]
        for module, imported in _IMPORT.findall(text):
            path = PurePosixPath(*module.split("."))
            yield f"{path}.py"
            yield from (f"{path / each}.py" for each in re.findall(r"\w+", imported))
        yield from (f"{_TEMPLATES}/{template}" for template in _TEMPLATE.findall(text))
        # A file that imports its neighbours by name, as that of the formats does, may use them all.
        if "__package__" in text:
            folder = PurePosixPath(name).parent
            yield from (each for each in self._texts if PurePosixPath(each).parent == folder)

    def _checksum(self, names: Iterable[str]) -> str:
        digest = hashlib.sha256()
        for name in sorted(names):
            digest.update(f"{name}\0{self._texts[name]}\0".encode())
        return digest.hexdigest()


@cache
def running_code() -> Code:
    return Code(Path(__file__).parents[1])
