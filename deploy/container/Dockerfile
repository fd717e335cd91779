# From the repository's root: docker build -f deploy/container/Dockerfile -t lipgate .
FROM python:3.11-slim AS build
COPY . /src
RUN python -m venv /opt/lipgate \
    && /opt/lipgate/bin/pip install --no-cache-dir --constraint /src/constraints.txt '/src[postgres,mysql]'

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin lipgate \
    && install -d -o lipgate -g lipgate -m 0700 /var/lib/lipgate
COPY --from=build /opt/lipgate /opt/lipgate
ENV PATH=/opt/lipgate/bin:$PATH
# A number, so that an orchestrator can tell that it is not root.
USER 10001:10001
VOLUME /var/lib/lipgate
EXPOSE 8080 5017/udp
ENTRYPOINT ["lipgate"]
CMD ["run", "--config", "/etc/lipgate/lipgate.toml", "--log-format", "json"]
