"""Measures what a round and the coordinator cost as the number of local workers grows."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any


def run(command: list[str]) -> tuple[dict[str, Any], float, float]:
    """Returns the report, and the CPU seconds of the coordinator and of its workers."""
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process,
    ):
        assert process.stdout is not None
        output = process.stdout.read()
        # Until it is reaped, a process has its own times apart from its children's.
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    if process.returncode != 0:
        sys.exit(f"statefleet has exited with {process.returncode}")
    seconds = [int(ticks) / os.sysconf("SC_CLK_TCK") for ticks in fields[11:15]]
    return json.loads(output), sum(seconds[:2]), sum(seconds[2:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to statefleet.")
    parser.add_argument("binary", type=Path)
    parser.add_argument("model", type=Path)
    parser.add_argument("--workers", type=int, nargs="+", default=[4, 16, 64])
    options, flags = parser.parse_known_args()
    check = [str(options.binary.resolve()), "check", str(options.model.resolve()), "--json", "-q"]
    counts = set()
    for workers in options.workers:
        report, own, others = run([*check, f"--local-workers={workers}", "--threads=1", *flags])
        counts.add((report["states"], report["arcs"]))
        figures = report["run"]
        messages, sent, control = (
            figures[name] / figures["rounds"]
            for name in ["sent_messages", "sent_bytes", "control_bytes"]
        )
        print(
            f"{workers} workers: {own + others:.1f} s CPU in {figures['rounds']} rounds\n"
            f"  a round: {messages:,.0f} messages, {sent:,.0f} bytes, {control:,.0f} of control\n"
            f"  the coordinator: {own / (own + others):.1%} of the CPU time, "
            f"{figures['coordinator_bytes'] / report['states']:.3f} bytes a marking"
        )
    if len(counts) > 1:
        sys.exit("the counts differ between runs")


if __name__ == "__main__":
    main()
