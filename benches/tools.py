"""Prepares statefleet, Rumur and Spin for a net, each at its best settings, and times a run."""

from __future__ import annotations

import json
import re
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from nets import Net

C_COMPILER = ["gcc", "-O3", "-march=native", "-w"]


@dataclass
class Counts:
    states: int
    arcs: int | None
    """None where the tool does not count arcs as we do."""


@dataclass
class Sample:
    wall_seconds: float
    cpu_seconds: float
    peak_bytes: int
    counts: Counts


@dataclass
class Tool:
    name: str
    command: list[str]
    read_counts: Callable[[str], Counts]

    def run(self, folder: Path) -> Sample:
        usage = folder / "usage"
        timed = ["/usr/bin/time", "--format=%U %S %M", f"--output={usage}", *self.command]
        started = time.perf_counter()
        done = subprocess.run(timed, cwd=folder, capture_output=True, text=True, check=False)
        wall_seconds = time.perf_counter() - started
        if done.returncode != 0:
            raise RuntimeError(f"{self.name} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        user, system, kibibytes = map(float, usage.read_text().split())
        counts = self.read_counts(done.stdout)
        return Sample(wall_seconds, user + system, int(kibibytes) * 1024, counts)


@dataclass
class Hints:
    """What the peers are told and statefleet is not."""

    bounds: dict[str, int]
    states: int


def numbers(pattern: str, text: str) -> list[int]:
    found = re.findall(pattern, text)
    if not found:
        raise RuntimeError(f"no counts in:\n{text[-2000:]}")
    return [int(number) for number in found]


def statefleet(binary: Path, model: Path, flags: list[str]) -> Tool:
    def read_counts(text: str) -> Counts:
        result = json.loads(text)
        return Counts(result["states"], result["arcs"])

    command = [str(binary), "check", str(model), "--json", "--analysis=basic", *flags]
    return Tool("statefleet", command, read_counts)


def hints(binary: Path, model: Path, folder: Path) -> Hints:
    command = [str(binary), "check", str(model), "--json", "--analysis=basic"]
    result = json.loads(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)
    return Hints({name: row["upper"] for name, row in result["places"].items()}, result["states"])


def rules(net: Net, assign: str) -> list[tuple[list[str], str]]:
    """Each transition's conditions and statements, over variables p0, p1 and so on."""
    name = {place: f"p{index}" for index, place in enumerate(net.marking)}
    return [
        (
            [f"{name[place]} >= {weight}" for place, weight in transition.inputs.items()]
            or ["true"],
            " ".join(
                f"{name[place]} {assign} {name[place]} {'+' if change > 0 else '-'} {abs(change)};"
                for place, change in transition.changes().items()
            ),
        )
        for transition in net.transitions
    ]


def murphi(net: Net, told: Hints) -> str:
    places = list(enumerate(net.marking))
    lines = ["var", *(f"p{index}: 0..{max(1, told.bounds[place])};" for index, place in places)]
    start = " ".join(f"p{index} := {net.marking[place]};" for index, place in places)
    lines.append(f"startstate begin {start} end;")
    lines += [f"rule {' & '.join(guard)} ==> begin {body} end;" for guard, body in rules(net, ":=")]
    return "\n".join(lines) + "\n"


def promela(net: Net, told: Hints) -> str:
    lines = []
    for index, (place, tokens) in enumerate(net.marking.items()):
        bound = told.bounds[place]
        lines.append(
            f"{'bit' if bound < 2 else 'byte' if bound < 256 else 'int'} p{index} = {tokens};"
        )
    steps = [
        f":: d_step {{ {' && '.join(guard)} -> {body or 'skip'} }}"
        for guard, body in rules(net, "=")
    ]
    return "\n".join([*lines, "active proctype net() { end: do", *steps, "od }"]) + "\n"


def build(folder: Path, *commands: list[str]) -> None:
    for command in commands:
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def rumur(net: Net, told: Hints, threads: int, folder: Path) -> Tool:
    state_bytes = sum((max(1, bound) + 1).bit_length() for bound in told.bounds.values()) // 8 + 1
    return rumur_on(murphi(net, told), told.states * state_bytes, threads, folder)


def rumur_on(source: str, all_state_bytes: int, threads: int, folder: Path) -> Tool:
    def read_counts(text: str) -> Counts:
        return Counts(
            numbers(r"(\d+) states, \d+ rules", text)[-1], numbers(r"(\d+) rules fired", text)[-1]
        )

    # Rumur sizes its first table by the bytes of the states that it will point to.
    capacity = max(8 << 20, 2 * all_state_bytes)
    (folder / "net.m").write_text(source)
    off = ["--deadlock-detection", "--symmetry-reduction", "--counterexample-trace"]
    options = [
        f"--threads={threads}",
        f"--set-capacity={capacity}",
        *(f"{flag}=off" for flag in off),
    ]
    build(
        folder,
        ["rumur", *options, "--output=rumur.c", "net.m"],
        [*C_COMPILER, "-mcx16", "-flto", "-o", "rumur-verifier", "rumur.c", "-lpthread"],
    )
    return Tool("Rumur", ["./rumur-verifier"], read_counts)


def spin(net: Net, told: Hints, threads: int, folder: Path) -> Tool:
    def read_counts(text: str) -> Counts:
        return Counts(numbers(r"(\d+) states, stored", text)[-1], None)

    (folder / "net.pml").write_text(promela(net, told))
    # Without NO_HC, the parallel search would store hashes instead of states.
    search = ["-DBFS"] if threads == 1 else ["-DBFS_PAR", "-DNO_HC"]
    options = ["-DSAFETY", "-DNOREDUCE", "-DNOBOUNDCHECK", "-DVECTORSZ=4096", *search]
    # -o2 keeps places that no transition reads.
    build(folder, ["spin", "-o2", "-a", "net.pml"], [*C_COMPILER, *options, "-o", "pan", "pan.c"])
    command = ["./pan", "-E", "-n", f"-w{max(20, told.states.bit_length() + 1)}", "-m100000000"]
    return Tool("Spin", command + ([] if threads == 1 else [f"-u{threads}"]), read_counts)
