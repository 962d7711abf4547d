"""The error that users are meant to read."""


class InputError(ValueError):
    """A file, an array or a setting cannot be used. The message names it and the cause."""
