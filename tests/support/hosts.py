"""Two hosts on this machine: network namespaces that are joined by a veth pair and nothing else."""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from tests.support.commands import HPCPOT, MPIRUN, environment, kill_all, running, wait_until

# From the range that is kept for documentation. The hosts have no route but to each other.
ADDRESSES = {"alpha": "192.0.2.1", "beta": "192.0.2.2"}
SEARCH_PATH = f"{os.environ['PATH']}:/usr/sbin"
_NAMESPACES = ("--net", "--mount", "--uts")


def unavailable():
    """Why no hosts can be made here, or None."""
    if not shutil.which("ip", path=SEARCH_PATH):
        return "iproute2 is not installed; `make setup-slurm` installs it"
    if subprocess.run(["unshare", *_NAMESPACES, "true"], capture_output=True).returncode:
        return "hosts of its own need root"
    return None


class Hosts:
    def __init__(self, keepers, agent):
        self._keepers, self._agent = keepers, agent

    def on(self, host):
        """What goes before a command to run it there."""
        return [*_entering(self._keepers[host]), f"--wd={Path.cwd()}"]

    def call(self, host, script):
        command = [*self.on(host), "sh", "-ec", script]
        return subprocess.check_output(
            command, env=environment(PATH=SEARCH_PATH), text=True, timeout=30
        )

    def started(self, *arguments, slots=(1, 1), fault=None, wrapper=(), **variables):
        """`hpcpot` under alpha's mpirun, with this many ranks on each host.

        `wrapper` is a command that runs mpirun.
        """
        variables |= {
            "OMPI_MCA_plm_rsh_agent": self._agent,
            "PRTE_MCA_plm_ssh_agent": self._agent,
            "OMPI_MCA_btl": "tcp,self,vader",
            "OMPI_MCA_oob_tcp_if_include": None,
        }
        places = ",".join(f"{host}:{count}" for host, count in zip(ADDRESSES, slots, strict=True))
        command = [*self.on("alpha"), *wrapper, MPIRUN, "--host", places, "-n", sum(slots)]
        return running([*command, HPCPOT, *arguments], env=environment(fault, **variables))

    def processes(self, host):
        keeper, found = self._keepers[host], []
        network = Path(f"/proc/{keeper}/ns/net").readlink()
        for process in psutil.process_iter():
            with suppress(OSError):
                if (
                    process.pid != keeper
                    and Path(f"/proc/{process.pid}/ns/net").readlink() == network
                ):
                    found.append(process)
        return found


def _entering(keeper):
    return ["nsenter", f"--target={keeper}", *_NAMESPACES]


@contextmanager
def two_hosts(folder):
    names = folder / "hosts"
    lines = [f"{address} {host}\n" for host, address in ADDRESSES.items()]
    names.write_text("".join(["127.0.0.1 localhost\n", *lines]))
    with ExitStack() as stack:
        keepers = {}
        for host in ADDRESSES:
            # A namespace lasts as long as a process in it, and `cat` as long as its input.
            script = f"hostname {host}; mount --bind {names} /etc/hosts; echo ready; exec cat"
            command = ["unshare", *_NAMESPACES, "sh", "-ec", script]
            keeper = stack.enter_context(running(command, stdin=subprocess.PIPE))
            assert keeper.stdout.readline() == "ready\n", keeper.stderr.read()
            keepers[host] = keeper.pid

        # In place of ssh: its first argument is the host, and the others are a shell command.
        agent = folder / "enter-beta"
        entering = " ".join(_entering(keepers["beta"]))
        agent.write_text(f'#!/bin/sh\nshift\nexec {entering} sh -c "$*"\n')
        agent.chmod(0o755)
        hosts = Hosts(keepers, agent)
        hosts.call("alpha", f"ip link add wire type veth peer name wire netns {keepers['beta']}")
        for host, address in ADDRESSES.items():
            hosts.call(host, f"ip address add {address}/30 dev wire; ip link set wire up")
            hosts.call(host, "ip link set lo up")
        for host in ADDRESSES:
            wait_until(lambda: "state UP" in hosts.call(host, "ip link show wire"), "the link")  # noqa: B023
        try:
            yield hosts
        finally:
            kill_all([process for host in ADDRESSES for process in hosts.processes(host)])
