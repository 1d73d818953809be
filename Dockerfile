# Any Debian-like image will do that has libstdc++, and Python 3.11 or later with its venv module.
ARG BASE_IMAGE=python:3.13-slim

FROM ${BASE_IMAGE} AS build
COPY . /src
RUN python3 -m venv /opt/gearmon \
    && /opt/gearmon/bin/pip install --no-cache-dir /src \
    && /opt/gearmon/bin/pip uninstall --yes pip setuptools

FROM ${BASE_IMAGE}
COPY --from=build /opt/gearmon /opt/gearmon
# The last command fails the build, and not the first start, on a base that lacks a library.
RUN useradd --uid 10001 --user-group --groups dialout --home-dir /var/lib/gearmon gearmon \
    && install -d -o gearmon -g gearmon /var/lib/gearmon \
    && /opt/gearmon/bin/gearmon run --help >/dev/null
# These two override the settings file, so that the volume and the health check always fit.
ENV GEARMON_NODE__DATA_DIR=/var/lib/gearmon \
    GEARMON_WEB__PORT=8080 \
    PATH=/opt/gearmon/bin:$PATH
USER 10001
WORKDIR /var/lib/gearmon
VOLUME /var/lib/gearmon
EXPOSE 8080
# Healthy while the polling loop makes progress.
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python3", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['GEARMON_WEB__PORT'])); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["gearmon"]
CMD ["run", "--last-good", "-c", "/etc/gearmon/site.toml"]
