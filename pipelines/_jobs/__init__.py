"""Builds a `JobConfig` into a Beam pipeline, and runs it. Start at `job`; the steps are in `graph`.

May import core, the transforms and `_io`, but not `_cli`.
"""
