"""Reads files as users have them. Start at `planning.plan_input`, which names the steps in order.

May import core, `cloud_storage` and `write.formats`. This module loads neither Arrow nor Beam.
"""

from mtcsc.pipelines._io.read.options import READ_OPTIONS, ReadOptions

__all__ = ["READ_OPTIONS", "ReadOptions"]
