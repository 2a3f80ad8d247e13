"""The input formats. Each is a module with a subclass of `reader.Reader`, and an entry below.

May import the modules beside this folder that hold data and helpers, but no later step of reading.
"""

from mtcsc.pipelines._io.read.formats.csv import CsvReader
from mtcsc.pipelines._io.read.formats.geojson import GeoJsonReader
from mtcsc.pipelines._io.read.formats.gpx import GpxReader
from mtcsc.pipelines._io.read.formats.json_document import JsonReader
from mtcsc.pipelines._io.read.formats.jsonl import JsonLinesReader
from mtcsc.pipelines._io.read.formats.nmea import NmeaReader
from mtcsc.pipelines._io.read.formats.parquet import ParquetReader
from mtcsc.pipelines._io.read.formats.reader import Reader
from mtcsc.pipelines._io.read.formats.xlsx import XlsxReader

READERS: tuple[type[Reader], ...] = (
    CsvReader,
    ParquetReader,
    JsonLinesReader,
    JsonReader,
    GeoJsonReader,
    GpxReader,
    NmeaReader,
    XlsxReader,
)
"""From the general to the special: of those that recognize a file, the last one reads it.

One with `has_signature` comes before any without.
"""
