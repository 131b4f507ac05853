# From the repository's root: docker build -f deploy/Dockerfile -t statefleet .
#
# Both images must be of one Debian release, whose RocksDB library ROCKSDB_PACKAGE names.
ARG BUILD_IMAGE=rust:1.95-bookworm
ARG RUNTIME_IMAGE=debian:12-slim

# Everything but the program.
FROM ${RUNTIME_IMAGE} AS runtime
ARG ROCKSDB_PACKAGE=librocksdb7.8
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates "${ROCKSDB_PACKAGE}" \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb
# A new volume takes the owner of the folder that it covers.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data statefleet \
    && install -d -o statefleet -g statefleet /data /scratch /tls
COPY models /usr/share/statefleet/models
ENV STATEFLEET_SCRATCH=/scratch
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["statefleet"]
CMD ["--help"]

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY scripts/setup scripts/
RUN scripts/setup
COPY . .
RUN cargo build --locked --release -p statefleet \
    && mv target/release/statefleet /statefleet \
    && rm -rf target

FROM runtime
COPY --from=build /statefleet /usr/local/bin/statefleet
