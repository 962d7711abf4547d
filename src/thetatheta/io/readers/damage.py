"""Tell a damaged file from one that the system cannot read just now."""

import errno
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from thetatheta.core.errors import InputError

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError)
# Libraries give no number to their own errors, and a damaged offset makes a seek invalid.
_OF_CONTENT = (None, 0, errno.EINVAL)


@contextmanager
def damage_explained(what: str, *further: type[Exception]) -> Iterator[None]:
    """Turn a library's complaints about the content of ``what`` into an `InputError`."""
    damage: tuple[type[Exception], ...] = (*_DAMAGE, *further)
    try:
        yield
    except InputError:
        raise
    except damage as error:
        if isinstance(error, OSError) and error.errno not in _OF_CONTENT:
            raise
        raise InputError(f"{what} is damaged or cut short ({error}).") from error
