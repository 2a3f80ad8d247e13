# python -m apache_beam.yaml.main --yaml_pipeline_file=templates/yaml/clean_stream.yaml
providers:
  - include: provider.yaml

# Runs in this process. Beam's default would download a runner first. This wins over --runner.
options:
  runner: apache_beam.runners.portability.fn_api_runner.FnApiRunner

pipeline:
  transforms:
    # For a live feed, put ReadFromPubSub or ReadFromKafka here.
    - type: Create
      name: Readings
      config:
        elements:
          - {sensor: cellar, time: "2024-05-01T06:00:00Z", celsius: 18.0}
          - {sensor: cellar, time: "2024-05-01T06:05:00Z", celsius: 18.1}
          - {sensor: cellar, time: "2024-05-01T06:10:00Z", celsius: 18.2}
          - {sensor: cellar, time: "2024-05-01T06:15:00Z", celsius: -9999.0}
          - {sensor: cellar, time: "2024-05-01T06:20:00Z", celsius: 18.4}
          - {sensor: cellar, time: "2024-05-01T06:25:00Z", celsius: 18.5}
          - {sensor: cellar, time: "2024-05-01T06:30:00Z", celsius: 18.6}
          - {sensor: cellar, time: never, celsius: 18.7}

    - type: CleanStream
      name: Clean
      input: Readings
      config:
        key: sensor
        time: time
        values: [celsius]
        max_speed: 4/h
        window: 30min
        allowed_lateness: 1min
        shards: 8

    - type: LogForTesting
      name: ShowCleaned
      input: Clean.cleaned

    - type: LogForTesting
      name: ShowRejected
      input: Clean.rejected
      config:
        prefix: "rejected: "
