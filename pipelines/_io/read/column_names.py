"""What a column's name says about it."""

from __future__ import annotations

import re
import unicodedata

TIME_NAMES = ("timestamp", "datetime", "time", "ts", "epoch", "unixtime", "utc")
TIME_WORDS = frozenset(
    {*TIME_NAMES, "date", "at", "dt", "zeit", "zeitstempel", "uhrzeit", "datum", "fecha", "hora"}
    | {"heure", "tijd", "t", "seconds", "secs", "millis", "elapsed", "tst", "时间"}
)
LATITUDE_WORDS = frozenset({"lat", "latitude", "latitud", "breitengrad", "breite", "纬度", "緯度"})
LONGITUDE_WORDS = frozenset(
    {
        "lon",
        "lng",
        "long",
        "longitude",
        "longitud",
        "längengrad",
        "laengengrad",
        "länge",
        "经度",
        "経度",
    }
)
_IDENTITY_WORDS = frozenset(
    {"id", "uid", "uuid", "identifier", "key", "mmsi", "imei", "imo", "icao", "icao24", "vin"}
    | {"callsign", "serial", "plate", "device", "sensor", "station", "vehicle", "vessel", "ship"}
    | {"user", "tracker", "series", "site", "animal", "individual", "ticker", "symbol", "truck"}
)
_QUALIFIERS = frozenset({"name", "no", "nr", "number", "code"})
_UNIT_WORDS = {
    "ms": {"ms", "msec", "millis", "milliseconds"},
    "us": {"us", "μs", "usec", "micros", "microseconds"},
    "ns": {"ns", "nsec", "nanos", "nanoseconds"},
}


def fold(name: str) -> str:
    """The name without what people and exports vary: letter case, spaces, a comment mark."""
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFKC", name).casefold().strip(" #"))


def words(name: str) -> list[str]:
    """`BaseDateTime` as base, date, time."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W_]+", fold(spaced))


def stem(name: str) -> str:
    """The name in one word, without a unit in brackets or after a comma."""
    return "".join(words(re.sub(r"[(\[,].*", "", name)))


def is_usual_name(name: str) -> bool:
    usual = stem(name[:100])
    return usual in (*TIME_NAMES, "date") or usual in LATITUDE_WORDS | LONGITUDE_WORDS


def is_id_name(name: str) -> bool:
    """True of `device`, `VesselName` and `trip_id`, but not of `device_status`."""
    parts = words(name)
    while len(parts) > 1 and parts[-1] in _QUALIFIERS:
        parts.pop()
    last = parts[-1] if parts else ""
    return last in _IDENTITY_WORDS or last.removesuffix("id") in _IDENTITY_WORDS


def unit_in_name(name: str) -> str | None:
    return next((unit for unit, marks in _UNIT_WORDS.items() if marks & set(words(name))), None)
