from tests.pipelines.io.read.inputs import plan, read

GPX = """<?xml version="1.0" encoding="ISO-8859-1"?>
<gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="urn:x">
<wpt lat="1" lon="2"><name>home</name></wpt>
<trk><name>Café &amp; back</name><trkseg>
<trkpt lat="55.5" lon="12.5"><ele>7.5</ele><time>2024-03-01T10:00:00Z</time></trkpt>
<trkpt lat="55.6" lon="12.6"/>
</trkseg></trk><trk><trkseg/><trkseg>
<trkpt lat="1" lon="2"><time>2024-03-01T10:00:05Z</time>
<extensions><x:TrackPointExtension><x:hr>120</x:hr></x:TrackPointExtension></extensions></trkpt>
</trkseg></trk></gpx>
""".encode("latin-1")


def test_gpx_tracks_are_series(write):
    result = read(write(GPX, "ride.xml"), output="jsonl")
    assert result.plan.options.key == ("track",)
    assert result.written == {
        "track": [1, 2],
        "track_name": ["Café & back", None],
        "segment": [1, 2],
        "time": ["2024-03-01T10:00:00Z", "2024-03-01T10:00:05Z"],
        "lat": [55.5, 1],
        "lon": [12.5, 2],
        "ele": [7.5, None],
        "hr": [None, 120],
    }
    assert [row[:2] for row in result.rejected] == [(6, "column 'time': the cell is empty")]
    assert "Waypoints" in result.notes


def test_tracks_of_different_gpx_files_stay_apart(write):
    assert plan(write(GPX, "a.gpx"), write(GPX, "b.gpx")).options.key == ("source_file", "track")


def test_gpx_that_is_cut_short_keeps_its_points(write):
    result = read(write(GPX[:-12]))
    assert len(result.table) == 2
    assert result.rejected[-1][:2] == (10, "the file is cut short here")
