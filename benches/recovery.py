"""Measures what is loaded again when one of four workers is killed, and when a fifth joins."""

from __future__ import annotations

import argparse
import json
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

WORKERS = 4


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


def status(binary: Path, folder: str) -> dict[str, Any]:
    command = [str(binary), "status", "run", "--json"]
    finished = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    return dict(json.loads(finished.stdout))


def measure(binary: Path, check: list[str], event: str) -> tuple[int, int]:
    """Has `event` happen after the first checkpoint. Returns the markings and arcs."""
    address = free_address()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:

        def start(*words: str) -> subprocess.Popen[bytes]:
            command = [str(binary), *words, "--quiet"]
            process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE)
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        cluster = [f"--listen={address}", f"--min-workers={WORKERS}", "--threads=1"]
        coordinator = start(*check, "--dir=run", "--json", *cluster)
        workers = [start("worker", f"--join={address}") for _ in range(WORKERS)]
        while not status(binary, folder).get("checkpoint", {}).get("states"):
            if coordinator.poll() is not None:
                sys.exit("the run has ended without a checkpoint: lower --checkpoint-every")
            time.sleep(0.05)
        if event == "kill":
            time.sleep(1)
            workers[1].kill()
        else:
            start("worker", f"--join={address}")
        while (now := status(binary, folder))["workers"] in (0, WORKERS):
            if coordinator.poll() is not None:
                sys.exit("the run has ended before its workers changed: lower --checkpoint-every")
            time.sleep(0.05)
        report = json.loads(coordinator.communicate()[0])
    reloaded, checkpointed = report["run"]["reloaded_states"], now["checkpoint"]["states"]
    print(
        f"{event}: {reloaded:,} of {checkpointed:,} checkpointed markings reloaded "
        f"({reloaded / checkpointed:.1%}), {report['states']:,} in all"
    )
    return report["states"], report["arcs"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to statefleet.")
    parser.add_argument("binary", type=Path)
    parser.add_argument("model", type=Path)
    options, flags = parser.parse_known_args()
    check = ["check", str(options.model.resolve()), *flags]
    if len({measure(options.binary.resolve(), check, event) for event in ["kill", "join"]}) > 1:
        sys.exit("the counts differ between runs")


if __name__ == "__main__":
    main()
