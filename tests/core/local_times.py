"""Series that run through a change of the clocks."""

import numpy as np
import pandas as pd

AUTUMN = "Europe/Berlin", "2024-10-26 21:00"
SPRING = "America/New_York", "2024-03-10 03:00"
NIGHTS = [AUTUMN, SPRING, ("Australia/Lord_Howe", "2024-04-06 11:00")]
OPTIONS = {"key": "id", "time": "time", "values": "x", "max_speed": "12/h"}


def night(zone, start):
    """Two ramps with spikes, from `start` in UTC: with their zone, and as the wall clock shows."""
    step = np.arange(48).repeat(2)
    times = (pd.Timestamp(start, tz="UTC") + pd.to_timedelta(step * 10, "min")).tz_convert(zone)
    x = step + np.tile([0.0, 900], 48) + (step % 5 == 3) * 50
    aware = pd.DataFrame({"id": ["a", "b"] * 48, "time": times, "x": x})
    return aware, aware.assign(time=times.tz_localize(None))
