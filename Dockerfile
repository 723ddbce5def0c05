FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/epigraph \
    && /opt/epigraph/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home epigraph \
    && install -d -o epigraph /var/cache/epigraph /var/lib/epigraph/series
COPY --from=build /opt/epigraph /opt/epigraph
ENV PATH=/opt/epigraph/bin:$PATH \
    EPIGRAPH_CACHE_DIR=/var/cache/epigraph \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/epigraph
EXPOSE 8000
CMD ["epigraph", "api", "--host", "0.0.0.0", "--port", "8000"]
