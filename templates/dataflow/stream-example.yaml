# gcloud dataflow flex-template run clean-live --flags-file=templates/dataflow/stream-example.yaml
--template-file-gcs-location: gs://my-bucket/templates/mtcsc-stream.json
--region: europe-west1
--temp-location: gs://my-bucket/temp
--parameters:
  input: pubsub://projects/my-project/subscriptions/positions
  output: pubsub://projects/my-project/topics/cleaned
  rejected: pubsub://projects/my-project/topics/rejected
  key: vehicle
  time: time
  lat: lat
  lon: lon
  max_speed: 150km/h
  window: 2min
  allowed_lateness: 30s
  shards: "64"
