"""A real Slurm with two nodes. Each has its own host name, network and processes, in namespaces made here."""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.commands import PATH, PATIENCE_SECONDS, require, skip_or_fail, wait_for

# On a bridge that leads nowhere else.
ADDRESSES = {"head": "10.77.0.1", "alpha": "10.77.0.2", "beta": "10.77.0.3"}
CONFIGURATION = """\
ClusterName=test
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket={home}/munge.sock
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool-%n
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=5
MailProg=/bin/true
NodeName=alpha,beta CPUs=4 RealMemory=8000
PartitionName=debug Nodes=alpha,beta Default=YES State=UP
"""
HEAD = """\
hostname head && mount --bind {home}/hosts /etc/hosts && ip link set lo up &&
ip link add hub type bridge && ip addr add {address}/24 dev hub && ip link set hub up &&
touch {home}/head.up && exec sleep infinity"""
NODE = """\
hostname {name} && mount -t tmpfs none /dev/shm && ip link set lo up && touch {home}/{name}.up
until ip link set eth0 up 2>/dev/null; do sleep 0.05; done
ip addr add {address}/24 dev eth0
slurmd -D -c -N {name} & wait"""


class Cluster:
    def __init__(self, home, stack):
        self._home, self._stack = home, stack
        self._environment = {**os.environ, "PATH": PATH, "SLURM_CONF": str(home / "slurm.conf")}
        self._prefix, self._nodes, self._links = [], {}, 0
        (home / "slurm.conf").write_text(CONFIGURATION.format(home=home))
        (home / "hosts").write_text(
            "127.0.0.1 localhost\n" + "".join(f"{a} {n}\n" for n, a in ADDRESSES.items())
        )
        (home / "munge.key").write_bytes(os.urandom(64))
        (home / "munge.key").chmod(0o600)
        head = self._host("head", HEAD, "--mount")
        self._prefix = ["nsenter", "--target", str(head.pid), "--net", "--uts", "--mount"]
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        self._daemon("munged", "munged", "--foreground", "--force", f"--socket={home}/munge.sock", *files)
        wait_for((home / "munge.sock").exists)
        self._daemon("slurmctld", "slurmctld", "-D", "-c")
        for name in ("alpha", "beta"):
            self.start_node(name)
        stack.callback(self._drain)

    def start_node(self, name):
        node = self._nodes[name] = self._host(
            name, NODE, "--ipc", "--pid", "--fork", "--mount-proc", "--kill-child"
        )
        self._links += 1
        self.run(
            "ip", "link", "add", f"to{self._links}", "type", "veth", "peer", "name", "eth0", "netns", node.pid
        )
        self.run("ip", "link", "set", f"to{self._links}", "master", "hub", "up")
        self.run("ip", "neigh", "flush", "all")
        wait_for(
            lambda: self.run("sinfo", "-h", "-n", name, "--format=%t", check=False).stdout.strip() == "idle"
        )

    def lose_node(self, name):
        """As in a power cut. Slurm would notice by itself after SlurmdTimeout."""
        self._nodes[name].kill()
        self._nodes[name].wait()
        self.run("scontrol", "update", f"NodeName={name}", "State=DOWN", "Reason=lost")

    def _host(self, name, script, *namespaces):
        (up := self._home / f"{name}.up").unlink(missing_ok=True)
        script = script.format(name=name, home=self._home, address=ADDRESSES[name])
        process = self._daemon(name, "unshare", "--net", "--uts", *namespaces, "sh", "-c", script)
        wait_for(lambda: up.exists() or process.poll() is not None)
        if process.poll() is not None:
            skip_or_fail("cannot make namespaces")
        return process

    def _daemon(self, name, *command):
        log = self._stack.enter_context((self._home / f"{name}.log").open("a"))
        process = subprocess.Popen([*self._prefix, *command], env=self._environment, stdout=log, stderr=log)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill if command[0] == "unshare" else process.terminate)
        return process

    def _drain(self):
        self.run("scancel", "--user=root")
        wait_for(lambda: not self.run("squeue", "--noheader").stdout)

    def run(self, *command, cwd="/", check=True):
        options = {
            "env": self._environment,
            "capture_output": True,
            "text": True,
            "timeout": PATIENCE_SECONDS,
        }
        done = subprocess.run(
            [*self._prefix, f"--wdns={cwd}", *map(str, command)], stdin=subprocess.DEVNULL, **options
        )
        assert not (check and done.returncode), done.stderr
        return done

    def submit(self, *arguments, cwd):
        return self.run("sbatch", "--parsable", *arguments, cwd=cwd).stdout.strip()

    def states(self, job):
        return set(
            self.run("squeue", "--noheader", "--states=all", "--format=%T", f"--job={job}").stdout.split()
        )

    def restart_now(self, job):
        """Of a requeued job, which Slurm would hold for two minutes."""
        time.sleep(4)  # slurmd refuses a job that restarts in the second in which its credential was revoked
        self.run("scontrol", "update", f"JobId={job}", "StartTime=now")

    def wait(self, job):
        """The final states of the job, or of all its array tasks."""
        wait_for(lambda: not self.states(job) & {"PENDING", "RUNNING", "COMPLETING", "CONFIGURING"})
        return self.states(job)


@pytest.fixture(scope="session")
def cluster():
    require("slurmctld", "slurmd", "srun", "munged", "ip", "unshare", "nsenter", "script", "mpiexec")
    if os.geteuid() != 0:
        skip_or_fail("starting Slurm needs root")
    with ExitStack() as stack:
        home = Path(tempfile.mkdtemp(prefix="slurm-"))  # short, because it holds sockets
        stack.callback(shutil.rmtree, home, ignore_errors=True)
        yield Cluster(home, stack)
