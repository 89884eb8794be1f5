# From the repository's root: docker build -f deploy/Dockerfile -t riskmon .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/riskmon \
    && /opt/riskmon/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[postgres,notify]"

FROM python:3.11-slim
COPY --from=build /opt/riskmon /opt/riskmon
COPY config /usr/share/riskmon
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin riskmon \
    && install -d -o riskmon -m 700 /var/lib/riskmon /var/cache/riskmon
# With this address the daemon refuses to start until it is given a token.
ENV PATH=/opt/riskmon/bin:$PATH \
    RISKMON_HTTP=0.0.0.0:8080 \
    RISKMON_DATA=/var/lib/riskmon \
    RISKMON_CACHE=/var/cache/riskmon/diagrams \
    NUMBA_CACHE_DIR=/var/cache/riskmon/kernels \
    MPLCONFIGDIR=/var/cache/riskmon/plots
USER 10001
# Compiles the kernels now, instead of at the first start.
RUN python -c "from riskmon.cli.first_run import rehearse; rehearse()"
VOLUME ["/var/lib/riskmon", "/var/cache/riskmon"]
EXPOSE 8080
HEALTHCHECK --start-period=2m CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080, 5); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["riskmon"]
CMD ["serve", "--config", "/etc/riskmon/riskmon.yaml"]
