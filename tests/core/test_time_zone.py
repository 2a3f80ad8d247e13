"""Local times give what the same instants give in UTC."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import mtcsc
from tests.core.local_times import AUTUMN, NIGHTS, OPTIONS, night

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*looks like a counter")
SPELLINGS = [None, "%Y-%m-%d %H:%M:%S", "%d %b %Y %H:%M"]


def spelled(frame, form):
    return frame.assign(time=frame["time"].dt.strftime(form)) if form else frame


@pytest.mark.parametrize(("zone", "start"), NIGHTS)
@pytest.mark.parametrize("form", SPELLINGS)
@pytest.mark.parametrize("time", ["time", None])
@pytest.mark.parametrize("step", [1, -1])
def test_a_frame(zone, start, form, time, step):
    aware, local = (frame[::step] for frame in night(zone, start))
    local = spelled(local, form)
    cleaned = mtcsc.clean(local, **OPTIONS | {"time": time}, time_zone=zone)
    expected = mtcsc.clean(aware, **OPTIONS).assign(time=local["time"])
    pd.testing.assert_frame_equal(cleaned, expected, check_exact=True)
    assert set(cleaned["mtcsc_status"]) == {"kept", "repaired"}


@pytest.mark.parametrize(("zone", "start"), NIGHTS)
@pytest.mark.parametrize("kind", ["datetime64[s]", object, str])
def test_arrays(zone, start, kind):
    aware, local = (frame[frame["id"] == "a"] for frame in night(zone, start))
    times = local["time"].astype(kind).to_numpy()
    result = mtcsc.repair(times, local["x"], max_speed=OPTIONS["max_speed"], time_zone=zone)
    assert result.values.tolist() == mtcsc.clean(aware, **OPTIONS)["x"].tolist()


@pytest.mark.parametrize("time", ["time", None])
def test_a_skipped_time_is_rejected_and_an_offset_is_respected(time):
    times = ["2024-03-31 01:59", "2024-03-31 02:30", "2024-03-31 01:00Z", "2024-03-31 03:01"]
    table = pa.table({"time": times, "x": [0, 0, 50, 2]})
    cleaned = mtcsc.clean(table, time=time, max_speed="2/min", time_zone="Europe/Berlin")
    assert cleaned["mtcsc_status"].to_pylist() == ["kept", "rejected", "repaired", "kept"]
    assert cleaned["x"][2].as_py() == 1


def test_times_that_have_a_zone_and_numbers_are_left_alone():
    aware, _ = night(*AUTUMN)
    for frame in (aware, aware.assign(time=np.arange(len(aware)) * 300)):
        cleaned = mtcsc.clean(frame, **OPTIONS, time_zone="America/New_York")
        pd.testing.assert_frame_equal(cleaned, mtcsc.clean(frame, **OPTIONS))


@pytest.mark.parametrize("form", SPELLINGS)
@pytest.mark.parametrize("time", ["time", None])
def test_the_hour_that_repeats_is_warned_of(form, time):
    local, options = spelled(night(*AUTUMN)[1], form), OPTIONS | {"time": time}
    with pytest.warns(UserWarning, match="At row 48, the time steps back|counter") as caught:
        warned = mtcsc.clean(local, **options)
    assert "`time_zone`" in str(caught[0].message)
    pd.testing.assert_frame_equal(mtcsc.clean(local, **options, time_zone="UTC"), warned)


def test_a_wrong_use_is_refused():
    with pytest.raises(mtcsc.OptionError, match="'Mars' is unknown"):
        mtcsc.repair([0], [0], time_zone="Mars")
    with pytest.raises(mtcsc.OptionError, match="needs bounded input"):
        mtcsc.OnlineCleaner(window=1, time_zone="Europe/Berlin")
