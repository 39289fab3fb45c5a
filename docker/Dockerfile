# One image runs every part. From the project's root:
#   docker build -f docker/Dockerfile -t pvassay:0.1.0 .
FROM python:3.11.14-slim-bookworm AS build
ENV PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_NO_CACHE_DIR=1 PIP_CONSTRAINT=/src/constraints.txt
WORKDIR /src
RUN python -m venv /opt/pvassay

# Dependencies first, so that a change of code does not install them again.
COPY pyproject.toml constraints.txt ./
RUN python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; print(*p['dependencies'], *p['optional-dependencies']['celery'], sep='\n')" > requirements.txt \
    && /opt/pvassay/bin/pip install -r requirements.txt

COPY README.md LICENSE ./
COPY libs libs
COPY services services
COPY gateway gateway
RUN /opt/pvassay/bin/pip install --no-deps .

FROM python:3.11.14-slim-bookworm
RUN groupadd --gid 10001 pvassay \
    && useradd --uid 10001 --gid 10001 --no-create-home --home-dir /tmp pvassay \
    && install -d -o 10001 -g 10001 /data
COPY --from=build /opt/pvassay /opt/pvassay
# Numerical libraries would start a thread for every core of the host, whatever the container may use.
ENV PATH=/opt/pvassay/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    MPLCONFIGDIR=/tmp/matplotlib \
    PVASSAY_DATA_DIR=/data
USER 10001:10001
WORKDIR /data
EXPOSE 8000
CMD ["pvassay", "serve", "--host", "0.0.0.0", "--port", "8000"]
