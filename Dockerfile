# One image for the auctioneer and the agents. It holds code only: valuations and keys are mounted.
ARG BASE_IMAGE=python:3.12-slim

FROM ${BASE_IMAGE} AS build
LABEL walras.stage=build
RUN python3 -m venv /opt/walras
COPY . /source
WORKDIR /source
# With a folder of wheels beside this file, the build needs no package index.
RUN if [ -d wheels ]; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=/source/wheels; fi \
 && if [ -f constraints.txt ]; then export PIP_CONSTRAINT=/source/constraints.txt; fi \
 && /opt/walras/bin/pip install --no-cache-dir --disable-pip-version-check --only-binary :all: . \
 && /opt/walras/bin/pip uninstall --yes --quiet pip setuptools

FROM ${BASE_IMAGE}
COPY --from=build /opt/walras /opt/walras
# A new volume takes its owner from the folder that it covers. Those in /keys are for docker-compose.yml.
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin walras \
 && install -d -o walras -g walras /data /keys/auctioneer /keys/operator /keys/agent-1 /keys/agent-2 /keys/agent-3
ENV PATH=/opt/walras/bin:$PATH PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1 LANG=C.UTF-8
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["walras"]
CMD ["--help"]
