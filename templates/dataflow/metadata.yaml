# What make_metadata.py cannot take from the options' own definitions. A new option needs no entry.

both:
  rejected: {label: Rejected rows}
  key: {label: Key columns}
  time: {label: Time column}
  time_unit: {pattern: s|ms|us|ns}
  values: {label: Value columns}
  lat: {label: Latitude column}
  lon: {label: Longitude column}
  max_speed: {label: Speed limit}
  per_column: {label: Clean each column alone}
  buckets: {pattern: "[0-9]+"}
  interval: {pattern: "[0-9]+"}
  shards: {pattern: "[0-9]+"}

batch:
  template:
    name: mtcsc batch
    description: Repairs wrong points in time series from Cloud Storage or BigQuery, under a speed limit.
  required: [input, output]
  parameters:
    input:
      help: gs:// files, folders or globs of CSV, Parquet, JSON Lines or GPX, with commas between; or bigquery://PROJECT.DATASET.TABLE.
      pattern: &bucket_or_table gs://[^/]+(/.*)?|bigquery://.+[.:][^.]+\.[^.]+
    output:
      help: A gs://BUCKET/FOLDER/ of shards, one gs:// file ending in .csv, .jsonl or .parquet, or bigquery://PROJECT.DATASET.TABLE.
      pattern: *bucket_or_table
    rejected:
      help: "Where rows go that cannot be cleaned, with the reason: gs:// or bigquery://. Needed if the output is a table; otherwise beside the output by default."
      pattern: *bucket_or_table
    output_format:
      help: "For a folder: parquet (default), csv or jsonl."
      pattern: csv|jsonl|parquet
    method:
      help: global (default), local, cluster, adaptive or trend.
      pattern: global|local|cluster|adaptive|trend
    window:
      help: "Look-ahead, such as 100s or 5min. Default: 100 median intervals of the series."
    columns: {label: Column names}
    na_values: {label: Marks for missing values}
    decimal: {label: Decimal mark, pattern: point|comma}
    scan_all: {label: Scan all input}
    bigquery_filter: {label: BigQuery row filter}
    bigquery_write:
      label: BigQuery write mode
      help: "empty (default: only a new or empty table), append or replace."

stream:
  template:
    name: mtcsc stream
    description: Repairs wrong points in a live stream of JSON messages from Pub/Sub or Kafka, under a speed limit.
    streaming: true
  required: [input, output, rejected, time, window]
  # It reads no folder and no table, only appends to a table, and starts its own expansion service.
  left_out:
    [time_zone, watch, watch_interval, kafka_expansion_service, bigquery_filter, bigquery_write]
  parameters:
    input:
      help: pubsub://projects/P/subscriptions/S, pubsub://projects/P/topics/T or kafka://HOST:PORT/TOPIC.
      pattern: pubsub://projects/[^/]+/(topics|subscriptions)/[^/]+|kafka://[^/@]+:[0-9]+/[^/]+
    output:
      help: pubsub://projects/P/topics/T, kafka://HOST:PORT/TOPIC, an existing bigquery://PROJECT.DATASET.TABLE, or gs://BUCKET/FOLDER/.
      pattern: &live_output pubsub://projects/[^/]+/topics/[^/]+|kafka://[^/@]+:[0-9]+/[^/]+|bigquery://.+[.:][^.]+\.[^.]+|gs://[^/]+(/.*)?
    rejected:
      help: The dead-letter output, for late and unreadable messages, with the reason. Any address that the output takes.
      pattern: *live_output
    output_format:
      help: "For a folder: jsonl or parquet."
      pattern: jsonl|parquet
    method:
      help: adaptive (default), local, cluster or trend.
      pattern: local|cluster|adaptive|trend
    window:
      help: Look-ahead, and so how long each row waits, such as 100s or 5min.
    grace:
      help: Wall-clock wait before a silent series is flushed (default 10s).
    file_interval: {pattern: "([0-9.]+ ?[a-zA-Z]* ?)+"}
    file_shards: {pattern: "[0-9]+"}
    kafka_config:
      label: Kafka settings
      help: A gs:// properties file of Kafka client settings, such as those for SASL and TLS.
      pattern: &bucket gs://[^/]+(/.*)?
    kafka_output_config:
      label: Kafka settings for output
      help: Kafka client settings for the output topics, where they differ from the source's.
      pattern: *bucket
