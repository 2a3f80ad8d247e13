"""`CleanBatch`: any method, on bounded input."""

from __future__ import annotations

from typing import Any

import apache_beam as beam
from typing_extensions import Unpack

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._options.signatures import takes_options
from mtcsc._options.table import TableKeywords
from mtcsc.transforms._base import CleaningTransform, in_global_window, typed
from mtcsc.transforms._buckets import _CleanBucketsFn, _PackByBucketFn
from mtcsc.transforms._elements.schemas import output_types
from mtcsc.transforms._elements.unpacking import REJECTED
from mtcsc.transforms._result import CleanResult


@takes_options(TableKeywords, "global")
class CleanBatch(CleaningTransform):
    """Cleans every series of a bounded PCollection, exactly as `mtcsc.clean` would.

    Elements are dicts, schema'd rows, Arrow tables or record batches, or (key, element) pairs, in
    any order. The result's `cleaned` and `rejected` hold the same kind, and between them each row
    once. A rejected row has a `mtcsc_reason`.

    The input's windows are ignored: the output is in the global window.

        result = rows | CleanBatch(key="id", time="ts", values=["x", "y"], max_speed=2.2)
    """

    def __init__(self, **options: Unpack[TableKeywords]) -> None:
        super().__init__("global", options)

    def _clean(self, rows: beam.PCollection[Any], options: Options) -> CleanResult:
        if not rows.is_bounded:
            raise InputError("CleanBatch needs bounded input. Use CleanStream for a stream.")
        return clean_in_buckets(rows, options)


def clean_in_buckets(rows: beam.PCollection[Any], options: Options) -> CleanResult:
    """Adds the steps that gather whole series, and clean them."""
    types = output_types(rows.element_type, options)
    pack = beam.ParDo(_PackByBucketFn(options, types, strict=True))
    packed = in_global_window(rows) | "Pack" >> pack.with_outputs(REJECTED, main="chunks")
    buckets = (
        typed(packed.chunks, beam.typehints.KV[int, bytes]) | "GroupByBucket" >> beam.GroupByKey()
    )
    clean, rejected = beam.ParDo(_CleanBucketsFn(options, types)), packed[REJECTED]
    if options.action == "drop":
        outputs = buckets | "Clean" >> clean.with_outputs(REJECTED, main="cleaned")
        both = (typed(rows, types.rejected) for rows in (rejected, outputs[REJECTED]))
        cleaned, rejected = outputs.cleaned, tuple(both) | "AddDropped" >> beam.Flatten()
    else:
        cleaned = buckets | "Clean" >> clean
    return CleanResult(
        cleaned=_forward("ForwardCleaned", cleaned, types.cleaned),
        rejected=_forward("ForwardRejected", rejected, types.rejected),
    )


def _forward(label: str, rows: beam.PCollection[Any], element_type: Any) -> beam.PCollection[Any]:
    """Passes the rows through a step that changes nothing.

    Beam loses what `finish_bundle` hands straight to a batched DoFn, such as a DataFrame's.
    """
    return typed(typed(rows, element_type) | label >> beam.Map(_identity), element_type)


def _identity(element: Any) -> Any:
    return element
