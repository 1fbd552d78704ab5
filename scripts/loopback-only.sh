#!/usr/bin/env bash
# Runs a command with no network but loopback, since mpirun listens on every interface.
set -euo pipefail

# Without iproute2: bring lo up (SIOCSIFFLAGS), and add 127.0.0.2 (SIOCSIFADDR), because SLURM's
# name lookups fail while 127.0.0.1 is the only address.
loopback_up='import fcntl, socket, struct
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 1))
address = struct.pack("16sHH4s16x", b"lo:1", socket.AF_INET, 0, socket.inet_aton("127.0.0.2"))
fcntl.ioctl(socket.socket(), 0x8916, address)'

export OMPI_MCA_oob_tcp_if_include=lo  # which Open MPI 4 otherwise refuses
python=$(dirname "$0")/../.venv/bin/python

for options in --net "--net --map-current-user --keep-caps"; do
    if unshare $options "$python" -c "$loopback_up" 2>/dev/null; then
        exec unshare $options bash -c '"$0" -c "$1" && exec "${@:2}"' "$python" "$loopback_up" "$@"
    fi
done
echo "No private network is allowed here, so mpirun will listen on all interfaces." >&2
exec "$@"
