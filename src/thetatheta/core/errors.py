"""The errors that users are meant to read."""


class InputError(ValueError):
    """A file, an array or a setting cannot be used. The message names it and the cause."""


class UnreachableError(InputError):
    """A file cannot be read now, through no fault of its content. A later try may succeed."""
