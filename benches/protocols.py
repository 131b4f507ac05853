"""Times statefleet and Rumur on the protocols that are written for both, and compares counts."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import tools
from compare import compare

PROTOCOLS = Path(__file__).resolve().parent / "protocols"
# Rumur is told about this much for each state, which is more than either protocol needs.
STATE_BYTES = 32


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--peer-runs", type=int, help="if fewer than --runs")
    options = parser.parse_args()
    binary, peer_runs = options.binary.resolve(), options.peer_runs or options.runs

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for source in sorted(PROTOCOLS.glob("*.m")):
            model = source.with_suffix(".cnet")
            all_bytes = STATE_BYTES * tools.hints(binary, model, folder).states
            for threads in options.threads:
                ours = tools.statefleet(binary, model, [f"--threads={threads}"])
                peer = tools.rumur_on(source.read_text(), all_bytes, threads, folder)
                entrants = [(ours, options.runs), (peer, peer_runs)]
                for row in compare(source.stem, entrants, threads, folder):
                    print(
                        f"{row.net}, {row.states} markings, {threads} thread(s), {row.tool}: "
                        f"{row.wall_seconds} s, {row.peak_mebibytes} MiB, "
                        f"{row.times_statefleet} times",
                        flush=True,
                    )


if __name__ == "__main__":
    main()
