FROM rust:1-trixie AS build
WORKDIR /source
COPY . .
RUN bin/setup-wasm && cargo install --locked --path server --root /out

FROM debian:trixie-slim
# The client programs are for `backup` and `restore`.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates postgresql-client mariadb-client \
    && rm -rf /var/lib/apt/lists/* && useradd --system --create-home --home-dir /srv/bakehouse bakehouse
COPY --from=build /out/bin/bakehouse /usr/local/bin/
USER bakehouse
WORKDIR /srv/bakehouse
EXPOSE 3000
ENTRYPOINT ["bakehouse"]
CMD ["serve", "--listen", "0.0.0.0:3000"]
