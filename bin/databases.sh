# Throw-away database servers, which end with the script that starts them.
# shellcheck shell=bash

postgres_folder() {
  local initdb
  for initdb in $(command -v initdb) /usr/lib/postgresql/*/bin/initdb; do
    [ -x "$initdb" ] && dirname "$initdb" && return
  done
  return 1
}

# PostgreSQL refuses to run as root.
unprivileged() { if [ "$(id -u)" = 0 ]; then (cd / && runuser -u nobody -- "$@"); else "$@"; fi; }

free_port() { node -e 'const s = net.createServer().listen(0, "127.0.0.1", () => { console.log(String(s.address().port)); s.close(); })'; }

stop_databases() {
  [ ! -d "$servers/postgres" ] || unprivileged pg_ctl -D "$servers/postgres" -m immediate stop >/dev/null || true
  [ ! -f "$servers/mariadb.pid" ] || kill -KILL "$(cat "$servers/mariadb.pid")" || true
  rm -rf "$servers"
}

start_postgres() {
  local port
  port=$(free_port)
  say "Starting a throw-away PostgreSQL on port $port"
  unprivileged initdb -D "$servers/postgres" -U postgres -A trust -E UTF8 --locale=C --no-sync >/dev/null
  unprivileged pg_ctl -D "$servers/postgres" -l "$servers/postgres.log" -w start \
    -o "-p $port -k $servers -c listen_addresses=127.0.0.1 -c fsync=off -c max_connections=400" >/dev/null
  export BAKEHOUSE_TEST_POSTGRES=postgres://postgres@127.0.0.1:$port/postgres
}

start_mariadb() {
  have mariadbd || apt_install mariadb-server
  local port own=(--no-defaults --datadir="$servers/mariadb")
  port=$(free_port)
  say "Starting a throw-away MariaDB on port $port"
  unprivileged mariadb-install-db "${own[@]}" --auth-root-authentication-method=normal --skip-test-db >/dev/null
  unprivileged mariadbd "${own[@]}" --port="$port" --bind-address=127.0.0.1 --socket="$servers/mariadb.sock" \
    --pid-file="$servers/mariadb.pid" --max-connections=400 --character-set-server=utf8mb4 \
    --innodb-flush-log-at-trx-commit=0 --innodb-file-per-table=0 --debug-no-sync >"$servers/mariadb.log" 2>&1 &
  disown
  for _ in $(seq 300); do
    if mariadb-admin --no-defaults --socket="$servers/mariadb.sock" --user=root ping &>/dev/null; then
      export BAKEHOUSE_TEST_MYSQL=mysql://root@127.0.0.1:$port/mysql
      return
    fi
    sleep 0.1
  done
  fail "MariaDB did not start: $(cat "$servers/mariadb.log")"
}

# Each is started unless its variable names a server already.
start_databases() {
  local folder
  [ -n "${BAKEHOUSE_TEST_POSTGRES:-}" ] || postgres_folder >/dev/null || apt_install postgresql
  # A backup needs programs that are no older than the server.
  if folder=$(postgres_folder); then PATH=$folder:$PATH; else have pg_dump || apt_install postgresql-client; fi
  PATH=$PATH:/usr/sbin
  have node || apt_install nodejs
  have ps || apt_install procps
  servers=$(unprivileged mktemp -d /tmp/bakehouse-databases.XXXXXX)
  trap stop_databases EXIT
  [ -n "${BAKEHOUSE_TEST_POSTGRES:-}" ] || start_postgres
  [ -n "${BAKEHOUSE_TEST_MYSQL:-}" ] || start_mariadb
  have mariadb-dump || have mysqldump || apt_install mariadb-client
}
