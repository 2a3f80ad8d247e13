"""The errors that a caller can put right.

A message writes an option's name in backticks, as in `max_speed`, so that the command line
can respell it as its flag.
"""


class OptionError(ValueError):
    """An option is wrong, or does not go with another."""


class InputError(ValueError):
    """The data, or a saved state, cannot be used as given."""


class StateError(InputError):
    """Saved state is damaged, of an unknown format, or from other options."""
