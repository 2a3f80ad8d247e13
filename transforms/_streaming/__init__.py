"""The series of a stream: their waiting rows, release rules and timers, and how they are stored.

May import core, `_elements` and the metrics. Only `dofns` and `output` import Beam themselves.
"""
