# One image for the auctioneer and the agents. It holds code only: valuations and keys are mounted.
ARG BASE_IMAGE=python:3.12-slim

# A pip that installs into /opt/walras. With a folder of wheels beside this file, it needs no package index.
FROM ${BASE_IMAGE} AS installer
LABEL walras.stage=build
COPY pyproject.toml constraints.txt wheel[s] /wheels/
RUN python3 -m venv /opt/pip && python3 -m venv --without-pip /opt/walras \
 && printf '%s\n' '[global]' 'find-links = /wheels' 'only-binary = :all:' \
    'constraint = /wheels/constraints.txt' 'no-cache-dir = true' 'disable-pip-version-check = true' > /etc/pip.conf \
 && if ls /wheels/*.whl > /dev/null 2>&1; then echo 'no-index = true' >> /etc/pip.conf; fi

# The dependencies are a layer of their own, which a change to the code leaves alone and every deployment shares.
FROM installer AS dependencies
RUN python3 -c 'import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")' \
    < /wheels/pyproject.toml > /wheels/requirements.txt \
 && /opt/pip/bin/pip --python /opt/walras/bin/python install --requirement /wheels/requirements.txt

FROM installer AS code
COPY . /source
RUN /opt/pip/bin/pip --python /opt/walras/bin/python install --no-deps --prefix /code /source

FROM ${BASE_IMAGE}
# A new volume takes its owner from the folder that it covers. Those in /keys are for docker-compose.yml.
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin walras \
 && install -d -o walras -g walras /data /keys/auctioneer /keys/operator /keys/agent-1 /keys/agent-2 /keys/agent-3
ENV PATH=/opt/walras/bin:$PATH PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1 LANG=C.UTF-8
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["walras"]
CMD ["--help"]
COPY --from=dependencies /opt/walras /opt/walras
COPY --from=code /code /opt/walras
