# A Flink session cluster on one machine: docker compose -f templates/flink/compose.yaml up --build
name: mtcsc-flink

x-flink: &flink
  image: &image flink:1.20.3-java17
  # The image's own entry point adds FLINK_PROPERTIES to its configuration.
  entrypoint:
    - bash
    - -c
    - >-
      chown flink /state &&
      FLINK_PROPERTIES="$$(grep '^[a-z]' /mtcsc.yaml)" exec /docker-entrypoint.sh "$$0"
  volumes:
    - ./config.yaml:/mtcsc.yaml:ro
    - state:/state
  restart: unless-stopped

services:
  jobmanager:
    <<: *flink
    command: [jobmanager]
    # Whoever reaches this port can run code on the cluster.
    ports: ["127.0.0.1:8081:8081"]

  # A TaskManager and its Python workers reach each other as localhost. As in a Kubernetes pod,
  # their network belongs to an idle container, so that it outlasts a restart of either.
  pod:
    image: *image
    entrypoint: [sleep, infinity]
    init: true
    restart: unless-stopped

  taskmanager:
    <<: *flink
    command: [taskmanager]
    depends_on: [jobmanager]
    network_mode: service:pod

  worker:
    image: mtcsc-worker
    build:
      context: ../..
      dockerfile: templates/flink/Dockerfile
    network_mode: service:pod
    # Mount here any folder that a job reads or writes, at the path the job names.
    volumes: []
    restart: unless-stopped

volumes:
  state:
