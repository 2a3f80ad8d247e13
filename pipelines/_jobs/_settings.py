"""The cleaning options among a job's arguments."""

from __future__ import annotations

import argparse

from mtcsc._options import OPTIONS, Options


def parse_options(args: argparse.Namespace, found: Options | None = None) -> Options:
    """`found` supplies the position columns, where a source has found them by their names."""
    given = {name: getattr(args, name, None) for name in OPTIONS}
    if found and found.on_globe:
        given["lat"], given["lon"] = found.values
    return Options.parse("adaptive" if args.command == "stream" else "global", **given)
