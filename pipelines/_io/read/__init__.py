"""Reads files as users have them.

`_planning.plan_input` surveys the input and decides once how all of it is read. The plan it
returns reads the rows, by itself or inside `_transform.ReadInput`. Importing this package loads
neither Arrow nor Beam.
"""

from mtcsc.pipelines._io.read._settings import READ_OPTION_HELP, ReadOptions, add_arguments

__all__ = ["READ_OPTION_HELP", "ReadOptions", "add_arguments"]
