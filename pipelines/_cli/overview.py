"""What `mtcsc --help` prints. It stands apart, so that no table of options is loaded for it."""

COMMANDS = ("clean", "stream", "report")

OVERVIEW = """\
usage: mtcsc {clean,stream,report} ... [--help] [--version]

Repairs wrong points in time series, such as GPS tracks and sensor feeds, under a speed limit.

commands:
  clean INPUT... -o OUTPUT    clean files or a BigQuery table as a batch
  stream SOURCE -o SINK       clean rows as they arrive, from Kafka, Pub/Sub, a folder or files
  report CLEANED -o PAGE      draw what was changed, on one HTML page

examples:
  mtcsc clean track.gpx -o clean.csv
  mtcsc clean fleet.csv --key vehicle --max-speed 150km/h -o clean.csv
  mtcsc report clean.csv -o report.html

Each command has its own --help."""
