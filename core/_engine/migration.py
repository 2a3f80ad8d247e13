"""Reads what earlier formats stored for one group of columns."""

from mtcsc._engine.memory import Memory
from mtcsc._engine.saving import DAMAGED, Reader
from mtcsc._errors import StateError


def read_format_1(reader: Reader, memory: Memory) -> None:
    """Fills one series' fresh memory. Format 1 had no screen, so that starts with the next row."""
    count, size = int(reader.array("<i8", 1)[0]), memory.times.shape[1]
    if not 0 <= count <= size:
        raise StateError(DAMAGED)
    memory.counts[0] = count
    history = [memory.times[0, size - count :], memory.points[0, size - count :]]
    limit = memory.last_outputs["limit"]
    for array in [*history, memory.anchors, limit, memory.weights, *memory.method]:
        reader.fill(array)
    if count:
        memory.last_outputs["time"] = memory.times[0, -1]
        memory.last_points[:], memory.chosen_points[:] = memory.anchors, memory.points[:, -1]
