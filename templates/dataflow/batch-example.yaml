# gcloud dataflow flex-template run clean-fleet --flags-file=templates/dataflow/batch-example.yaml
--template-file-gcs-location: gs://my-bucket/templates/mtcsc-batch.json
--region: europe-west1
--temp-location: gs://my-bucket/temp
--parameters:
  input: gs://my-bucket/raw/
  output: bigquery://my-project.fleet.cleaned
  rejected: gs://my-bucket/rejected/
  key: vehicle
  time: time
  lat: lat
  lon: lon
  max_speed: 150km/h
