#!/usr/bin/env bash
# Runs a command with no network but loopback, since mpirun listens on every interface.
set -euo pipefail

# SIOCSIFFLAGS with IFF_UP: `ip link set lo up`, without needing iproute2.
loopback_up='import fcntl, socket, struct
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 1))'

for options in --net "--net --map-current-user --keep-caps"; do
    if unshare $options .venv/bin/python -c "$loopback_up" 2>/dev/null; then
        exec unshare $options bash -c '.venv/bin/python -c "$0" && exec "$@"' "$loopback_up" "$@"
    fi
done
echo "No private network is allowed here, so mpirun will listen on all interfaces." >&2
exec "$@"
