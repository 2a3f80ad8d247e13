"""Recognizes times, positions, ids and units by a column's name."""

import re
import unicodedata
from collections.abc import Iterable

SOURCE_FILE = "source_file"
"""A column of each row's path, added if the key names it."""

# In order of preference, where several columns have one of these names.
TIME_NAMES = ("timestamp", "datetime", "time", "ts", "epoch", "unixtime", "utc")
TIME_WORDS = frozenset(
    {*TIME_NAMES, "date", "at", "dt", "zeit", "zeitstempel", "uhrzeit", "datum", "fecha", "hora"}
    | {"heure", "tijd", "t", "seconds", "secs", "millis", "elapsed", "tst", "时间"}
)
LATITUDE_WORDS = frozenset({"lat", "latitude", "latitud", "breitengrad", "breite", "纬度", "緯度"})
LONGITUDE_WORDS = frozenset(
    {"lon", "lng", "long", "longitude", "longitud"}
    | {"längengrad", "laengengrad", "länge", "经度", "経度"}
)
_ID_WORDS = frozenset(
    {"id", "uid", "uuid", "identifier", "key", "mmsi", "imei", "imo", "icao", "icao24", "vin"}
    | {"callsign", "serial", "plate", "device", "sensor", "station", "vehicle", "vessel", "ship"}
    | {"user", "tracker", "series", "site", "animal", "individual", "ticker", "symbol", "truck"}
)
# Words that may follow an id's word, as in `station_name`.
_QUALIFIERS = frozenset({"name", "no", "nr", "number", "code"})
_NAMES_SHOWN = 40  # Keeps a message about a wide file readable.
_UNIT_WORDS = {
    "ms": {"ms", "msec", "millis", "milliseconds"},
    "us": {"us", "μs", "usec", "micros", "microseconds"},
    "ns": {"ns", "nsec", "nanos", "nanoseconds"},
}


def normalize(name: str) -> str:
    """Returns a name in one letter case, with uniform spacing and no comment mark."""
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFKC", name).casefold().strip(" #"))


def words(name: str) -> list[str]:
    """Splits a name into lower-case words: `BaseDateTime` into base, date, time."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W_]+", normalize(spaced))


def stem(name: str) -> str:
    """Returns a name as one word, without a unit in brackets or after a comma."""
    return "".join(words(re.sub(r"[(\[,].*", "", name)))


def is_usual_name(name: str) -> bool:
    """Returns whether a name is a common one for a time, a latitude or a longitude."""
    usual = stem(name[:100])
    return usual in (*TIME_NAMES, "date") or usual in LATITUDE_WORDS | LONGITUDE_WORDS


def is_id_name(name: str) -> bool:
    """Returns whether a name suggests an id: `VesselName` does, `device_status` does not."""
    parts = words(name)
    while len(parts) > 1 and parts[-1] in _QUALIFIERS:
        parts.pop()
    last = parts[-1] if parts else ""
    return last in _ID_WORDS or last.removesuffix("id") in _ID_WORDS


def unit_in_name(name: str) -> str | None:
    """Returns the unit of time that a name such as `time_ms` states, or None."""
    return next((unit for unit, marks in _UNIT_WORDS.items() if marks & set(words(name))), None)


def quote_names(names: Iterable[str]) -> str:
    """Returns names for a message, quoted and cut short if they are long or many."""
    shown = [repr(name[:60]) for name in names]
    more = f" and {len(shown) - _NAMES_SHOWN:,} more" if len(shown) > _NAMES_SHOWN else ""
    return ", ".join(shown[:_NAMES_SHOWN]) + more
