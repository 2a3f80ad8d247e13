# python -m apache_beam.yaml.main --yaml_pipeline_file=templates/yaml/clean_batch.yaml
providers:
  - include: provider.yaml

# Runs in this process. Beam's default would download a runner first. This wins over --runner.
options:
  runner: apache_beam.runners.portability.fn_api_runner.FnApiRunner

pipeline:
  transforms:
    - type: Create
      name: Fixes
      config:
        elements:
          - {vehicle: van-1, seconds: 0, lat: 52.5000, lon: 13.4000}
          - {vehicle: van-1, seconds: 10, lat: 52.5010, lon: 13.4010}
          - {vehicle: van-1, seconds: 20, lat: 0.0, lon: 0.0}
          - {vehicle: van-1, seconds: 30, lat: 52.5030, lon: 13.4030}
          - {vehicle: van-1, seconds: 40, lat: 52.5040, lon: 13.4040}
          - {vehicle: van-1, seconds: null, lat: 52.5050, lon: 13.4050}

    - type: CleanBatch
      name: Clean
      input: Fixes
      config:
        key: vehicle
        time: seconds
        lat: lat
        lon: lon
        max_speed: 150km/h

    - type: LogForTesting
      name: ShowCleaned
      input: Clean.cleaned

    - type: LogForTesting
      name: ShowRejected
      input: Clean.rejected
      config:
        prefix: "rejected: "
