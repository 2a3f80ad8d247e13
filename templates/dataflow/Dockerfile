# One image for the launcher and the workers of both templates. Build it from the top folder.
FROM python:3.11-slim-bookworm

# The versions of Python and Beam here must be those of the image and of requirements.txt.
COPY --from=apache/beam_python3.11_sdk:2.77.0 /opt/apache/beam /opt/apache/beam
COPY --from=gcr.io/dataflow-templates-base/python311-template-launcher-base:20230622_RC00 \
    /opt/google/dataflow/python_template_launcher /opt/google/dataflow/python_template_launcher

# Beam's Kafka connector is set up by a Java process in the launcher.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends openjdk-17-jre-headless \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /template
ENV PIP_NO_CACHE_DIR=1

COPY templates/dataflow/requirements.txt ./
RUN pip install --no-deps --requirement requirements.txt

COPY LICENSE README.md pyproject.toml setup.py source/
COPY core source/core
COPY transforms source/transforms
COPY pipelines source/pipelines
RUN pip install --no-deps --no-build-isolation ./source && rm -r source && pip check

# Compiled now, so that no new worker has to. For any processor, since the workers' may differ.
ENV NUMBA_CPU_NAME=generic
RUN python -m mtcsc._precompile

COPY templates/dataflow/launcher.py ./
ENV FLEX_TEMPLATE_PYTHON_PY_FILE=/template/launcher.py

# The name that the image is pushed under, which the launcher gives to the workers.
ARG IMAGE
ENV MTCSC_IMAGE=$IMAGE

# A worker's entry point. Dataflow starts the launcher by its own path.
ENTRYPOINT ["/opt/apache/beam/boot"]
