"""Text files as editors, Windows and gzip leave them."""

import codecs
import gzip
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from thetatheta.core.errors import InputError

_GZIP_MAGIC = b"\x1f\x8b"
_ESCAPE = re.compile(r"\\(?:[nrt]|x[0-9a-f]{2}|u[0-9a-f]{4}|U000[0-9a-f]{5})")


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == _GZIP_MAGIC


def open_bytes(path: Path) -> IO[bytes]:
    """Open a file, through gzip if it is gzipped."""
    return cast(IO[bytes], gzip.open(path)) if is_gzipped(path) else path.open("rb")


def read_bytes(path: Path, limit: int = -1) -> bytes:
    """Return a file's bytes, or its first ``limit``, unpacked if it is gzipped."""
    with _gzip_damage_explained(), open_bytes(path) as stream:
        return stream.read(limit)


def gunzipped_size(path: Path) -> int:
    """Return how many bytes a gzipped file really holds, without keeping them."""
    with _gzip_damage_explained(), open_bytes(path) as stream:
        return stream.seek(0, os.SEEK_END)


@contextmanager
def _gzip_damage_explained() -> Iterator[None]:
    try:
        yield
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the gzip data are damaged or cut short ({error}).") from error


def read_text(path: Path, limit: int = -1) -> str:
    """Return the text, or that of its first ``limit`` bytes, with plain newlines."""
    raw = read_bytes(path, limit)
    # Only comments can hold letters beyond ASCII, so an unknown code page harms no number.
    text = raw.decode(_encoding(raw), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    """Return the encoding that a byte-order mark shows, or else UTF-8."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-8-sig"


def from_one_line(text: str) -> str:
    """Undo the escapes of `thetatheta.core.display.one_line`."""
    return _ESCAPE.sub(lambda found: found[0].encode().decode("unicode_escape"), text)
