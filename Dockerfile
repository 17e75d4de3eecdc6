FROM python:3.11.13-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/haulwatch \
    && /opt/haulwatch/bin/pip install --no-cache-dir --constraint constraints.txt ".[postgres]"

FROM python:3.11.13-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home haulwatch \
    && install --directory --owner haulwatch --group haulwatch /data
COPY --from=build /opt/haulwatch /opt/haulwatch
ENV PATH=/opt/haulwatch/bin:$PATH PYTHONUNBUFFERED=1
# A number, so that an orchestrator can tell that it is not root.
USER 10001:10001
WORKDIR /data
EXPOSE 8080
ENTRYPOINT ["haulwatch"]
CMD ["--help"]
