"""A series' buffer, its release rules and its state, and the DoFns that store them in Beam.

May import core, `_elements` and the metrics. Only `dofns` imports Beam.
"""
