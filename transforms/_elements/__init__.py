"""Converts dicts, schema'd rows and Arrow batches to chunks and back, with their schemas and bytes.

May import core, Beam and the metrics, but neither transform nor `_streaming`.
"""
