"""A real one-node Slurm, in a network namespace of its own with nothing but loopback."""

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.commands import PATH, PATIENCE_SECONDS, require, skip_or_fail, wait_for

CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=8000
PartitionName=debug Nodes=localhost Default=YES State=UP
"""


class Cluster:
    def __init__(self, home, stack):
        self._home, self._stack = home, stack
        self._environment = {**os.environ, "PATH": PATH, "SLURM_CONF": str(home / "slurm.conf")}
        self._prefix = []
        (home / "slurm.conf").write_text(CONFIGURATION.format(home=home))
        (home / "munge.key").write_bytes(os.urandom(64))
        (home / "munge.key").chmod(0o600)
        network = (
            f"ip link set lo up && ip addr add 127.0.0.2/8 dev lo && touch {home}/up && exec sleep infinity"
        )
        holder = self._daemon("unshare", "--net", "sh", "-c", network)
        wait_for(lambda: (home / "up").exists() or holder.poll() is not None)
        if holder.poll() is not None:
            skip_or_fail("cannot make a network namespace")
        self._prefix = ["nsenter", "--target", str(holder.pid), "--net"]
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        self._daemon("munged", "--foreground", "--force", f"--socket={home}/munge.sock", *files)
        wait_for((home / "munge.sock").exists)
        self._daemon("slurmctld", "-D", "-c")
        self._daemon("slurmd", "-D", "-N", "localhost")
        wait_for(lambda: self.run("sinfo", "--noheader", "--format=%t", check=False).stdout.strip() == "idle")
        stack.callback(self._drain)

    def _daemon(self, *command):
        log = self._stack.enter_context((self._home / f"{command[0]}.log").open("w"))
        process = subprocess.Popen([*self._prefix, *command], env=self._environment, stdout=log, stderr=log)
        self._stack.callback(process.wait)
        self._stack.callback(process.terminate)
        return process

    def _drain(self):
        self.run("scancel", "--user=root")
        wait_for(lambda: not self.run("squeue", "--noheader").stdout)

    def run(self, *command, cwd=None, check=True):
        options = {
            "env": self._environment,
            "capture_output": True,
            "text": True,
            "timeout": PATIENCE_SECONDS,
        }
        done = subprocess.run(
            [*self._prefix, *map(str, command)], cwd=cwd, stdin=subprocess.DEVNULL, **options
        )
        assert not (check and done.returncode), done.stderr
        return done

    def submit(self, *arguments, cwd):
        return self.run("sbatch", "--parsable", *arguments, cwd=cwd).stdout.strip()

    def states(self, job):
        return set(
            self.run("squeue", "--noheader", "--states=all", "--format=%T", f"--job={job}").stdout.split()
        )

    def wait(self, job):
        """The final states of the job, or of all its array tasks."""
        wait_for(lambda: not self.states(job) & {"PENDING", "RUNNING", "COMPLETING", "CONFIGURING"})
        return self.states(job)


@pytest.fixture(scope="session")
def cluster():
    require("slurmctld", "slurmd", "srun", "munged", "ip", "unshare", "nsenter", "mpiexec")
    if os.geteuid() != 0:
        skip_or_fail("starting Slurm needs root")
    with ExitStack() as stack:
        home = Path(tempfile.mkdtemp(prefix="slurm-"))  # short, because it holds sockets
        stack.callback(shutil.rmtree, home, ignore_errors=True)
        yield Cluster(home, stack)
