"""deploy/slurm/statefleet.sbatch on a Slurm of one machine, which the test starts. Needs root."""

import json
import os
import re
import signal
import socket
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from support import BINARY, LARGE_COUNTS, LARGE_RUN, ROOT, TABLE_5_STATES, run, wait_until

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=2
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096
PartitionName=all Nodes=ALL Default=YES
"""
LARGE_CHECK = (
    f"check {ROOT}/models/wtp.cnet {LARGE_RUN} "
    "--dir run --checkpoint-every 200ms --worker-timeout 5m --json"
)
# It waits for a third worker, which never comes.
WAITING_CHECK = f"check {ROOT}/models/wtp.cnet --dir run --min-workers 3"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


@pytest.fixture(scope="module", autouse=True)
def slurm(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    folder = tmp_path_factory.mktemp("slurm")
    host, ports = socket.gethostname().split(".")[0], [free_port(), free_port()]
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, ports=ports, folder=folder))
    (folder / "munge.key").write_bytes(os.urandom(128))
    files = [f"--{name}-file={folder}/munge.{name}" for name in ["key", "pid", "seed"]]
    munged = ["munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files]
    with ExitStack() as stack:
        environment = stack.enter_context(pytest.MonkeyPatch.context())
        environment.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        for words in [munged, ["slurmctld", "-D"], ["slurmd", "-D"]]:
            log = stack.enter_context((folder / f"{words[0]}.log").open("w"))
            stack.callback(stack.enter_context(subprocess.Popen(words, stderr=log)).terminate)
            wait_until("munge", (folder / "munge.socket").exists)
        wait_until("the node", lambda: "idle" in run("sinfo", expect=None))
        yield
        run("scancel", "--partition=all")
        wait_until("an empty queue", lambda: not run("squeue", "--noheader"))


class Job:
    def __init__(
        self, folder: Path, command: str, *flags: str, memory: str = "--mem-per-cpu=512M"
    ) -> None:
        self.folder = folder
        own = {"STATEFLEET": str(BINARY), "STATEFLEET_HOST": "127.0.0.1"}
        size = ["--ntasks=2", "--cpus-per-task=1", *memory.split()]
        words = ["sbatch", "--parsable", "--output=out", "--error=log", *size, *flags]
        script = ROOT / "deploy/slurm/statefleet.sbatch"
        self.id = run(*words, script, *command.split(), cwd=folder, env=os.environ | own).strip()

    def field(self, name: str) -> str:
        return str(re.findall(rf"\b{name}=(\S+)", run("scontrol", "show", "job", self.id))[0])

    def log(self) -> str:
        return (self.folder / "log").read_text()

    def checkpointed(self) -> int:
        status = json.loads(run(BINARY, "status", self.folder / "run", "--json", expect=None))
        return int(status.get("checkpoint", {}).get("states", 0))

    def workers(self) -> dict[int, list[str]]:
        """The arguments of this job's workers, by process id."""
        found = {}
        for pid in re.findall(r"^\d+", run("scontrol", "listpids", self.id, expect=None), re.M):
            with suppress(FileNotFoundError, ProcessLookupError):
                words = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
                if words[:2] == [str(BINARY), "worker"]:
                    found[int(pid)] = words[2:]
        return found

    def two_workers(self, *lost: int) -> list[int]:
        def others() -> list[int] | None:
            pids = [pid for pid in self.workers() if pid not in lost]
            return pids if len(pids) == 2 else None

        return wait_until("two workers", others)

    def ending(self) -> tuple[str, str, str]:
        wait_until("the job's end", lambda: self.field("JobState") in ["COMPLETED", "FAILED"])
        print(self.log())
        assert not list(self.folder.glob(".statefleet-tls-*"))
        return self.field("JobState"), self.field("ExitCode"), self.field("Restarts")


def test_a_run_checkpoints_at_the_warning_and_completes_after_a_requeue(tmp_path: Path) -> None:
    job = Job(tmp_path, LARGE_CHECK, "--time=10")

    # The workers stand still until Slurm's own timer warns, so that the run cannot end before.
    wait_until("a checkpoint", job.checkpointed)
    run("scancel", "--signal=STOP", f"{job.id}.0")
    run("scontrol", "update", f"JobId={job.id}", "TimeLimit=4")
    wait_until("the warning", lambda: "stopping with a checkpoint" in job.log())
    run("scontrol", "update", f"JobId={job.id}", "TimeLimit=30")
    run("scancel", "--signal=CONT", f"{job.id}.0")

    assert job.ending() == ("COMPLETED", "0:0", "1")
    output = (tmp_path / "out").read_text()
    first, length = json.JSONDecoder().raw_decode(output)
    second = json.loads(output[length:])
    print(first["states"], second["run"])
    assert first["stop_reason"] == "signal"
    assert second["run"]["resumed_states"] == first["states"] > 0
    assert (second["states"], second["arcs"]) == LARGE_COUNTS
    assert second["run"]["workers"] == 2


def test_a_killed_worker_is_replaced_while_the_run_goes_on(tmp_path: Path) -> None:
    job = Job(tmp_path, LARGE_CHECK)
    killed, survivor = job.two_workers()
    # One worker stands still until the other is replaced, so that the run cannot end before.
    wait_until("a checkpoint", job.checkpointed)
    os.kill(survivor, signal.SIGSTOP)
    os.kill(killed, signal.SIGKILL)
    assert survivor in job.two_workers(killed)
    os.kill(survivor, signal.SIGCONT)

    assert job.ending() == ("COMPLETED", "0:0", "0")
    result = json.loads((tmp_path / "out").read_text())
    assert (result["states"], result["arcs"]) == LARGE_COUNTS
    assert result["run"]["recoveries"] > 0
    assert result["run"]["workers"] == 2
    assert job.log().count("starting it again") == 1


def test_a_killed_step_is_replaced_while_the_run_goes_on(tmp_path: Path) -> None:
    job = Job(tmp_path, LARGE_CHECK)
    wait_until("a checkpoint", job.checkpointed)
    run("scancel", "--signal=KILL", f"{job.id}.0")

    assert job.ending() == ("COMPLETED", "0:0", "0")
    result = json.loads((tmp_path / "out").read_text())
    assert (result["states"], result["arcs"]) == LARGE_COUNTS
    assert result["run"]["recoveries"] > 0


def test_restarts_are_limited(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("STATEFLEET_RESTARTS", "1")
    job = Job(tmp_path, WAITING_CHECK)
    killed, survivor = job.two_workers()
    os.kill(killed, signal.SIGKILL)
    [replacement] = set(job.two_workers(killed)) - {survivor}
    os.kill(replacement, signal.SIGKILL)
    wait_until("the task's end", lambda: "has no restarts left" in job.log())
    assert list(job.workers()) == [survivor]
    run("scancel", job.id)


@pytest.mark.parametrize(
    ("memory", "each"),
    [("--mem-per-cpu=512M", "384M"), ("--mem=2G", "768M"), ("--mem=0", "1536M"), ("", "1536M")],
)
def test_workers_share_the_allocations_memory(tmp_path: Path, memory: str, each: str) -> None:
    job = Job(tmp_path, WAITING_CHECK, memory=memory)
    job.two_workers()
    assert [f"--memory={each}" in words for words in job.workers().values()] == [True, True]
    run("scancel", job.id)


def test_a_sweep_completes(tmp_path: Path) -> None:
    job = Job(tmp_path, f"sweep {ROOT}/models/wtp-table5.toml --dir=table5")
    assert job.ending() == ("COMPLETED", "0:0", "0")
    cells = json.loads((tmp_path / "table5/results.json").read_text())["cells"]
    assert [cell["result"]["states"] for cell in cells] == TABLE_5_STATES


@pytest.mark.parametrize(
    ("command", "cause"),
    [("check none.cnet --dir run", "cannot read none.cnet"), ("check none.cnet", "with --dir")],
)
def test_bad_usage_fails_without_a_requeue(tmp_path: Path, command: str, cause: str) -> None:
    job = Job(tmp_path, command)
    assert job.ending() == ("FAILED", "2:0", "0")
    assert cause in job.log()
