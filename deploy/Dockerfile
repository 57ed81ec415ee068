# From the repository's root: docker build -f deploy/Dockerfile -t texloom .
FROM python:3.11-slim-bookworm AS base
# The MALLOC settings let a worker reuse one tile's memory for the next.
ENV PATH=/opt/texloom/bin:$PATH \
    HOME=/tmp \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    MALLOC_MMAP_THRESHOLD_=33554432 \
    MALLOC_TRIM_THRESHOLD_=134217728

FROM base AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/texloom \
    && pip install --no-cache-dir --constraint constraints.txt ".[s3]" \
    && install -m 755 deploy/entrypoint.sh /opt/texloom/bin/entrypoint
RUN NUMBA_CACHE_DIR=/opt/texloom/kernels entrypoint python deploy/warm_kernels.py \
    && chmod -R a+rX /opt/texloom/kernels

FROM base
COPY --from=build /opt/texloom /opt/texloom
USER 10001:10001
WORKDIR /job
ENTRYPOINT ["entrypoint"]
CMD ["texloom", "--help"]
