"""A real single-node SLURM in a scratch folder, listening on loopback only."""

import getpass
import os
import pty
import select
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import psutil

from tests.support.commands import ROOT, TIMEOUT, environment, running, wait_until

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "srun", "scontrol")
SEARCH_PATH = f"{os.environ['PATH']}:/usr/sbin"
_ACTIVE = ("PENDING", "RUNNING", "SIGNALING", "COMPLETING", "CONFIGURING", "REQUEUED")

_CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=test Nodes=ALL Default=YES State=UP
"""


def unavailable():
    """Why no SLURM can start here, or None."""
    if not all(shutil.which(program, path=SEARCH_PATH) for program in PROGRAMS):
        return "SLURM is not installed; `make setup-slurm` installs it"
    if os.geteuid():
        return "a private SLURM needs root"
    # SLURM binds to the address of the host's name.
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        return "the host's name does not resolve to loopback"
    return None


class Slurm:
    def __init__(self, variables, daemons):
        self.variables, self.daemons = variables, daemons

    def call(self, *command, fault=None, **variables):
        env = environment(fault, **self.variables, **variables)
        return subprocess.run(
            list(map(str, command)), env=env, capture_output=True, text=True, timeout=60, check=True
        ).stdout.strip()

    def type_into(self, command, text):
        """Runs a command on a terminal, until what is typed there ends it."""
        keyboard, terminal = pty.openpty()
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        with running(command, env=environment(**self.variables), **streams) as process:
            wait_until(lambda: select.select([keyboard], [], [], 0)[0], "a prompt", timeout=60)
            os.write(keyboard, text.encode())
            process.wait(timeout=TIMEOUT)
        os.close(keyboard)
        os.close(terminal)

    def submit(self, script, *arguments, options=("--ntasks=2",), **variables):
        script = ROOT / "slurm" / script
        return self.call("sbatch", "--parsable", *options, script, *arguments, **variables)

    def show(self, job):
        words = self.call("scontrol", "--oneliner", "show", "job", job).split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def wait(self, job, **options):
        """The job's record once it has ended for good."""

        def ended():
            states = self.call("squeue", "--noheader", f"--jobs={job}", "--format=%T").split()
            return not set(states) & set(_ACTIVE)

        wait_until(ended, f"the end of job {job}", **options)
        return self.show(job)

    def listening_addresses(self):
        processes = [p for d in self.daemons for p in (d, *d.children(recursive=True))]
        sockets = [one for process in processes for one in process.net_connections()]
        return {one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN}


@contextmanager
def private_slurm(folder):
    host = socket.gethostname().split(".")[0]
    for name in ("state", "spool"):
        (folder / name).mkdir()
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    (folder / "slurm.conf").write_text(
        _CONFIGURATION.format(host=host, folder=folder, user=getpass.getuser(), ports=_free_ports())
    )
    variables = {"SLURM_CONF": folder / "slurm.conf", "HPCPOT_SLURM": ROOT / "slurm"}
    variables["PATH"] = SEARCH_PATH
    munged = ["munged", "--foreground", "--force", f"--socket={folder}/munge.socket"]
    munged += [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "log", "seed")]

    with ExitStack() as stack:
        log = stack.enter_context((folder / "daemons.log").open("w"))

        def start(command):
            options = {"env": environment(**variables), "stdout": log, "stderr": log}
            return psutil.Process(stack.enter_context(running(command, **options)).pid)

        start(munged)
        wait_until((folder / "munge.socket").exists, "munged", timeout=20)
        slurm = Slurm(variables, [start(["slurmctld", "-D", "-i"]), start(["slurmd", "-D"])])
        wait_until(lambda: slurm.call("sinfo", "-h", "-o", "%T") == "idle", "the node", timeout=60)
        try:
            yield slurm
        finally:
            slurm.call("scancel", f"--user={getpass.getuser()}")
            wait_until(lambda: not slurm.call("squeue", "--noheader"), "jobs to end", timeout=60)


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]
