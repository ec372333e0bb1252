# From the repository's root: docker build -f deploy/Dockerfile -t moid .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bin moid

# The secondary of compose.yaml.
FROM debian:bookworm-slim AS knot
RUN apt-get update && apt-get install -y --no-install-recommends knot && rm -rf /var/lib/apt/lists/* \
    && install -d -o knot -g knot /run/knot && ln -s /keys/moid-transfer.key /etc/knot/
COPY deploy/knot.conf /etc/knot/knot.conf
CMD ["knotd"]

FROM debian:bookworm-slim AS moid
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 4160 moid && install -d -o moid -g moid -m 0700 /var/lib/moid
COPY --from=build /source/target/release/moid /usr/local/bin/moid
USER 4160
VOLUME /var/lib/moid
EXPOSE 4160 4161 4162 4153 4153/udp
ENTRYPOINT ["moid"]
# For a trial on one machine. Others need the host's own --dns-address, and a --public-url.
CMD ["serve", "--data", "/var/lib/moid", "--http", "0.0.0.0:4161", "--dns", "0.0.0.0:4153", "--dns-address", "127.0.0.1"]
