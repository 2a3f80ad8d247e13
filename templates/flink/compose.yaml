# A Flink session cluster on one machine: docker compose -f templates/flink/compose.yaml up --build
name: mtcsc-flink

x-flink: &flink
  image: flink:1.20.3-java17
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

  taskmanager:
    <<: *flink
    command: [taskmanager]
    depends_on: [jobmanager]

  worker:
    image: mtcsc-worker
    build:
      context: ../..
      dockerfile: templates/flink/Dockerfile
    # A TaskManager and its Python workers reach each other as localhost.
    network_mode: service:taskmanager
    # Mount here any folder that a job reads or writes, at the path the job names.
    volumes: []
    restart: unless-stopped

volumes:
  state:
