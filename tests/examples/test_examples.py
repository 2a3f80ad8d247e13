import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def printed(name, capsys):
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    return sorted(capsys.readouterr().out.splitlines())


def test_fleet_gps(capsys):
    assert printed("fleet_gps.py", capsys) == ["van-1: 2 fixes repaired", "van-2: 3 fixes repaired"]


def test_sensor_stream(capsys):
    repair, rejection = printed("sensor_stream.py", capsys)
    assert repair == "1200 s: -9999.0 became 18.20"
    assert rejection.startswith("90 s: late")


def test_pandas_frame(capsys):
    rows = [line.split()[2:] for line in printed("pandas_frame.py", capsys)[1:]]
    assert [row for row in rows if row[-1] != "kept"] == [
        ["11.6", "85.0", "repaired"],
        ["NaN", "NaN", "missing"],
    ]
