"""A real Slurm and an S3 server, private to a test and on loopback only."""

import getpass
import importlib.util
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from processes import accepts, free_port, started, wait_until

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

SLURM_CONF = """\
ClusterName=tests
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller}
SlurmdPort={node}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
KillWait=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=debug Nodes=ALL Default=YES State=UP
"""


def absent(reason):
    """Skip, unless this is a run that has promised to provide the services."""
    if os.environ.get("MICROERGODIC_REQUIRE_SERVICES"):
        pytest.fail(reason)
    pytest.skip(reason)


@contextmanager
def slurm():
    """Start munge, a controller and one node. Yields the variables that Slurm's commands need."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    programs = {name: shutil.which(name, path=path) for name in ("munged", "slurmctld", "slurmd")}
    if not all(programs.values()) or not shutil.which("sbatch"):
        absent("Slurm and munge are not installed; .ci/services installs them")
    if importlib.util.find_spec("dask_jobqueue") is None:
        absent("dask-jobqueue is not installed")
    if os.geteuid() != 0:
        absent("Slurm's node daemon must be started as root")
    host = socket.gethostname().partition(".")[0]
    if not socket.gethostbyname(host).startswith("127."):
        absent("this host's name doesn't resolve to loopback, where Slurm is to listen")
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        home.chmod(0o755)
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(secrets.token_bytes(128))
        ports = {"controller": free_port(), "node": free_port()}
        conf = SLURM_CONF.format(host=host, user=getpass.getuser(), home=home, **ports)
        (home / "slurm.conf").write_text(conf)
        variables = {"SLURM_CONF": str(home / "slurm.conf")}
        env = os.environ | variables
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed", "log")]
        munge = [programs["munged"], "--foreground", f"--socket={home}/munge.socket", *files]
        stack.enter_context(started(munge, **QUIET))
        wait_until((home / "munge.socket").exists)
        for daemon, port in (("slurmctld", ports["controller"]), ("slurmd", ports["node"])):
            stack.enter_context(started([programs[daemon], "-D"], env=env, cwd=home, **QUIET))
            wait_until(lambda port=port: accepts(port))
        wait_until(lambda: ask(["sinfo", "--noheader", "--format=%T"], env) == ["idle"])
        yield variables


def ask(arguments, env=None):
    """The words that one of Slurm's commands prints."""
    return subprocess.run(arguments, env=env, capture_output=True, text=True).stdout.split()


@contextmanager
def s3_server():
    """Start moto with an empty bucket named ``bucket``. Yields the variables that reach it."""
    if importlib.util.find_spec("moto") is None:
        absent("moto is not installed; it comes with the dev extra")
    port = free_port()
    endpoint = f"http://127.0.0.1:{port}"
    server = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with started(server, **QUIET):
        wait_until(lambda: accepts(port))
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        direct.open(urllib.request.Request(f"{endpoint}/bucket", method="PUT")).close()
        yield {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "dummy-key-id",
            "AWS_SECRET_ACCESS_KEY": "dummy-secret-key",
            "AWS_EC2_METADATA_DISABLED": "true",
            "NO_PROXY": "127.0.0.1",
        }
