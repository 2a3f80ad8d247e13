"""Beam transforms that clean series: `CleanBatch` and `CleanStream`."""
