# From the repository's root: docker build -f docker/Dockerfile -t apdpic-mpi .
# Both bases must be the same Debian or Ubuntu release, and the first must have cargo.
ARG BUILD_BASE=rust:1-slim-bookworm
ARG RUNTIME_BASE=debian:bookworm-slim

FROM ${BUILD_BASE} AS build
COPY docker/install-packages /usr/local/sbin/
RUN install-packages build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /opt/apdpic --target-dir /tmp/target \
    && strip /opt/apdpic/bin/apdpic-mpi \
    && rm -r /tmp/target

FROM ${RUNTIME_BASE}
COPY docker/install-packages /usr/local/sbin/
# Containers may not read each other's memory, which OpenMPI's single-copy transfers do.
RUN install-packages runtime \
    && printf '\nbtl_vader_single_copy_mechanism = none\n' >> /etc/openmpi/openmpi-mca-params.conf \
    && useradd --uid 10001 --home-dir /tmp apdpic \
    && install -d -o apdpic -g apdpic /work
COPY docker/cluster /usr/local/bin/apdpic-cluster
COPY LICENSE-* /usr/local/share/doc/apdpic-mpi/
COPY --from=build /opt/apdpic/bin/apdpic-mpi /usr/local/bin/
USER 10001
# OpenMPI needs a home, also for a user id that the image does not know.
ENV HOME=/tmp
WORKDIR /work
CMD ["apdpic-mpi", "--help"]
