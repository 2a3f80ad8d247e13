"""Keeps BundleBasedDirectRunner from losing the rows that a drain releases.

They come once the watermark is at infinity, when that runner's GroupByKey drops all as late. The
only one after them is in the reshuffle of Beam's BigQuery inserts, and one process needs none.
"""

from __future__ import annotations

import apache_beam as beam
from apache_beam.pipeline import AppliedPTransform, PTransformOverride
from apache_beam.transforms.util import ReshufflePerKey


def skip_reshuffles(pipeline: beam.Pipeline) -> None:
    pipeline.replace_all([_SkipReshuffle()])


class _SkipReshuffle(PTransformOverride):
    def matches(self, applied: AppliedPTransform) -> bool:
        return isinstance(applied.transform, ReshufflePerKey)

    def get_replacement_transform_for_applied_ptransform(
        self, applied: AppliedPTransform
    ) -> beam.PTransform:
        return beam.Map(lambda pair: pair)
