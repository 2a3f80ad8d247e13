# The Python workers that run beside each TaskManager. Build it from the top folder:
#
#   docker build -f templates/flink/Dockerfile -t mtcsc-worker .
#
# Both versions must be those of the Python environment that submits the jobs.
ARG PYTHON_VERSION=3.11
ARG BEAM_VERSION=2.77.0
FROM apache/beam_python${PYTHON_VERSION}_sdk:${BEAM_VERSION}
ARG BEAM_VERSION

COPY pyproject.toml setup.py README.md LICENSE /tmp/mtcsc/
COPY core /tmp/mtcsc/core
COPY transforms /tmp/mtcsc/transforms
COPY pipelines /tmp/mtcsc/pipelines
RUN pip install --no-cache-dir /tmp/mtcsc "apache-beam==${BEAM_VERSION}" && rm -rf /tmp/mtcsc

# Compiled now, so that no new worker has to. For any processor, since the workers' may differ.
ENV NUMBA_CPU_NAME=generic
RUN python -m mtcsc._precompile

# Listens on port 50000.
CMD ["--worker_pool"]
