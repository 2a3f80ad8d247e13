"""The error by which inference asks for more rows."""

from mtcsc._errors import InputError


class AmbiguousInputError(InputError):
    """The rows scanned can be read in two ways. More rows might settle it."""
