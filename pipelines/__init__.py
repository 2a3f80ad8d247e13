"""The `mtcsc` command: `_cli` parses it into a `JobConfig`, and `_jobs` runs that, through `_io`.

May import core and the transforms. Neither of those imports this package.
"""
