# PostgreSQL 18 from conda-forge, for the tests of its features and of its client programs against an older server.
# Source it after databases.sh, and call start_postgres_18 after start_databases.
# shellcheck shell=bash
# shellcheck disable=SC2154 # databases.sh sets $servers.

stop_postgres_18() {
  [ ! -d "$servers/postgres-18" ] ||
    unprivileged "$servers/programs-18/bin/pg_ctl" -D "$servers/postgres-18" -m immediate stop >/dev/null || true
}

# Exports BAKEHOUSE_TEST_POSTGRES_18, the server's URL, and BAKEHOUSE_TEST_POSTGRES_18_BIN, the folder of its programs.
start_postgres_18() {
  local programs=$servers/programs-18 port
  [ -z "${BAKEHOUSE_TEST_POSTGRES_18:-}" ] || return 0
  if ! have micromamba; then
    leave_out "the tests on PostgreSQL 18, as micromamba is not installed"
    return 0
  fi
  # The programs have their own path built in, and the server's user may not be let into the home folder. So they are
  # installed beside the data each time, from micromamba's cache after the first.
  say "Installing PostgreSQL 18 with micromamba"
  micromamba create -y -q -p "$programs" --override-channels -c conda-forge 'postgresql=18' >/dev/null

  port=$(free_port)
  say "Starting a throw-away PostgreSQL 18 on port $port"
  trap 'stop_postgres_18; stop_databases' EXIT
  unprivileged "$programs/bin/initdb" -D "$servers/postgres-18" -U postgres -A trust -E UTF8 --locale=C --no-sync >/dev/null
  unprivileged "$programs/bin/pg_ctl" -D "$servers/postgres-18" -l "$servers/postgres-18.log" -w start \
    -o "-p $port -k $servers -c listen_addresses=127.0.0.1 -c fsync=off" >/dev/null
  export BAKEHOUSE_TEST_POSTGRES_18=postgres://postgres@127.0.0.1:$port/postgres
  export BAKEHOUSE_TEST_POSTGRES_18_BIN=$programs/bin
}
