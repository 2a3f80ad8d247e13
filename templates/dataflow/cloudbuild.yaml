steps:
  - name: gcr.io/cloud-builders/docker
    args:
      - build
      - --file=templates/dataflow/Dockerfile
      - --build-arg=IMAGE=${_IMAGE}
      - --tag=${_IMAGE}
      - .
images:
  - ${_IMAGE}
timeout: 1800s
