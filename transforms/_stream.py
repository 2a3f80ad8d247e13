"""`CleanStream`: the online methods, as a stateful DoFn keyed by series or by shard.

A job's update and a savepoint rely on the step labels, so none of them may change.
"""

from __future__ import annotations

import logging
import weakref
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import StandardOptions
from apache_beam.runners.direct.direct_runner import DirectRunner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from typing_extensions import Unpack

from mtcsc._options import Options
from mtcsc._options.signatures import takes_options
from mtcsc._options.table import TableKeywords
from mtcsc.transforms._base import CleaningTransform, in_global_window, typed
from mtcsc.transforms._batch import clean_in_buckets
from mtcsc.transforms._elements.schemas import output_types
from mtcsc.transforms._elements.unpacking import REJECTED
from mtcsc.transforms._result import CleanResult
from mtcsc.transforms._streaming.dofns import _CleanSeriesFn, _PackBySeriesFn

_LOG = logging.getLogger(__name__)
# The pipelines that already have a `CleanStream`.
_STREAM_PIPELINES: weakref.WeakSet[beam.Pipeline] = weakref.WeakSet()


@takes_options(TableKeywords, "adaptive")
class CleanStream(CleaningTransform):
    """Cleans every series of a stream, releasing each row as soon as it is decided.

    It needs a `window`. Elements are dicts, schema'd rows, Arrow tables or record batches, or
    (key, element) pairs. The result's `cleaned` and `rejected` hold the same kind, and between
    them each row once. A rejected row has a `mtcsc_reason`.

    - Rows out of order by at most `allowed_lateness` give the same bits as `mtcsc.clean`.
    - A row leaves within `window` plus `allowed_lateness` of watermark time, plus `grace` and a
      second. Its new timestamp is its old one plus the first two, rounded up to a second.
    - Bounded input may be in any order. It is held to its end, so no row is late.
    - For more than about a hundred series, set `shards` to four times the job's parallelism.
    - The input's windows are ignored: the output is in the global window.

        result = rows | CleanStream(key="id", time="ts", values=["x", "y"], window="100s")
    """

    def __init__(self, **options: Unpack[TableKeywords]) -> None:
        super().__init__("adaptive", options)
        self._options.require_streamable()

    def _clean(self, rows: beam.PCollection[Any], options: Options) -> CleanResult:
        bounded, streaming = (
            rows.is_bounded,
            rows.pipeline.options.view_as(StandardOptions).streaming,
        )
        if not bounded:
            options.refuse_time_zone()
        if bounded and streaming:
            _LOG.warning("CleanStream's input is bounded, so no row leaves before it has ended.")
        elif bounded and type(rows.pipeline.runner) is DirectRunner:
            # For a wall-clock timer it would choose the one local runner that cannot group or
            # write what leaves at the end of the input. Whole series give the same bits.
            return clean_in_buckets(rows, options)
        types = output_types(rows.element_type, options)
        pack = beam.ParDo(_PackBySeriesFn(options, types, strict=bounded))
        clean = beam.ParDo(_CleanSeriesFn(options, types, bounded=bounded))
        packed = in_global_window(rows) | "Pack" >> pack.with_outputs(REJECTED, main="chunks")
        chunks = _prevent_fusion(typed(packed.chunks, beam.typehints.KV[str, bytes]))
        decided = chunks | "Clean" >> clean.with_outputs(REJECTED, main="cleaned")
        rejections = [typed(step[REJECTED], types.rejected) for step in (packed, decided)]
        return CleanResult(
            cleaned=typed(decided.cleaned, types.cleaned),
            rejected=typed(rejections | "MergeRejected" >> beam.Flatten(), types.rejected),
        )


def _prevent_fusion(chunks: beam.PCollection[Any]) -> beam.PCollection[Any]:
    """Adds a shuffle before each further `CleanStream` of a pipeline on Beam's embedded runner.

    That runner fuses stateful steps, and then mixes up their timers of the same name.
    """
    pipeline = chunks.pipeline
    if pipeline in _STREAM_PIPELINES and isinstance(pipeline.runner, FnApiRunner | DirectRunner):
        return chunks | "KeepApart" >> beam.Reshuffle()
    _STREAM_PIPELINES.add(pipeline)
    return chunks
