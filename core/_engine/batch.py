"""Cleans whole series, any number of them to a kernel call."""

from mtcsc._engine.group import GroupCleaner
from mtcsc._kernels.geometry.track import Floats, Integers
from mtcsc._options import Options
from mtcsc._table.decisions import Decisions


def clean_series(times: Integers, values: Floats, bounds: Integers, options: Options) -> Decisions:
    """Cleans series in time order. Series `s` is rows `bounds[s]` up to `bounds[s + 1]`."""
    return Decisions.side_by_side(
        [
            GroupCleaner(own, values[:, columns].shape[1]).decide(
                times, values[:, columns], None, bounds
            )
            for columns, own in options.column_groups()
        ]
    )
