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
  local pid_file
  for pid_file in "$servers"/*.pid; do
    [ ! -f "$pid_file" ] || kill -KILL "$(cat "$pid_file")" || true
  done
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

# Takes a release series, such as 8.4, and the variable to name the server in.
start_mysql() {
  local series=$1 variable=$2 programs port
  if ! programs=$(conda_tools "mysql-$series" "mysql-server=$series" "mysql-client=$series"); then
    leave_out "the tests on MySQL $series, which micromamba must be able to install from conda-forge"
    return
  fi
  # Last, so that the other programs there hide none of the system's. A backup finds the client that fits its server.
  PATH=$PATH:$programs
  port=$(free_port)
  say "Starting a throw-away MySQL $series on port $port"
  local files=$servers/mysql-$series
  # It runs as whoever runs this, since nobody else may be able to read its programs.
  local own=(--no-defaults --user="$(id -un)" --datadir="$files" --log-error="$files.log" --character-set-server=utf8mb4
    --innodb-flush-method=nosync --innodb-flush-log-at-trx-commit=0 --innodb-doublewrite=OFF --sync-binlog=0)
  "$programs/mysqld" "${own[@]}" --initialize-insecure || fail "MySQL $series could not be set up: $(cat "$files.log")"
  # The binary log and GTIDs are on, as in production: they change what a backup holds and who may restore it.
  "$programs/mysqld" "${own[@]}" --port="$port" --bind-address=127.0.0.1 --socket="$files.sock" --pid-file="$files.pid" \
    --mysqlx=OFF --max-connections=400 --gtid-mode=ON --enforce-gtid-consistency=ON &>/dev/null &
  disown
  for _ in $(seq 600); do
    if "$programs/mysqladmin" --no-defaults --socket="$files.sock" --user=root ping &>/dev/null; then
      export "$variable=mysql://root@127.0.0.1:$port/mysql"
      return
    fi
    sleep 0.1
  done
  fail "MySQL $series did not start: $(cat "$files.log")"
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
  [ -n "${BAKEHOUSE_TEST_MYSQL_8:-}" ] || start_mysql 8.4 BAKEHOUSE_TEST_MYSQL_8
  [ -n "${BAKEHOUSE_TEST_MYSQL_9:-}" ] || start_mysql 9 BAKEHOUSE_TEST_MYSQL_9
}
