"""One real Kubernetes node, in namespaces and a cgroup of its own. Needs root and Docker."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import images
from support import ROOT, run, wait_until

IMAGE = "statefleet-test:kubernetes"
# tests/node/containerd.toml names it.
PAUSE_IMAGE = "statefleet-test:pause"
# Where tests/node/init mounts the node's disk.
DISK = Path("/run/node")


class Node:
    def __init__(self, folder: Path, process: subprocess.Popen[bytes]) -> None:
        self.folder, self.process = folder, process

    def kubectl(self, *words: str | Path, expect: int | None = 0) -> str:
        assert self.process.poll() is None, f"the node has stopped\n{self.last_words()}"
        inside = ["nsenter", "--net", f"--target={self.process.pid}"]
        own = [f"--kubeconfig={self.folder}/kubeconfig", f"--cache-dir={self.folder}/cache"]
        return run(*inside, "kubectl", *own, *words, expect=expect)

    def create(self, document: dict[str, Any]) -> None:
        (self.folder / "object.json").write_text(json.dumps(document))
        self.kubectl("create", "--filename", self.folder / "object.json")

    def kill(self, container: str) -> None:
        address = f"--address={self.file(Path('/run/containerd/containerd.sock'))}"
        run("ctr", address, "--namespace=k8s.io", "tasks", "kill", "--signal=KILL", container)

    def file(self, path: Path) -> Path:
        """Where a file of the node is found from outside it."""
        return Path(f"/proc/{self.process.pid}/root{path}")

    def is_ready(self) -> bool:
        # Before this file exists, the process may still be in the machine's own network.
        if self.process.poll() is None and not (self.folder / "kubelet.log").exists():
            return False
        return " Ready " in self.kubectl("get", "nodes", expect=None)

    def last_words(self) -> str:
        return run("tail", "--lines=8", *sorted(self.folder.glob("*.log")))


def save_images(folder: Path) -> None:
    context = folder / "image"
    context.mkdir()
    images.with_local_binary(IMAGE, context)
    (context / "Dockerfile").write_text(f'FROM {IMAGE}-runtime\nENTRYPOINT ["sleep", "infinity"]\n')
    run("docker", "build", "--tag", PAUSE_IMAGE, context)
    run("docker", "save", "--output", folder / "images.tar", IMAGE, PAUSE_IMAGE)
    run("docker", "rmi", IMAGE, PAUSE_IMAGE)


@contextmanager
def cgroup(name: str) -> Iterator[None]:
    """A parent for the pods' cgroups, in every hierarchy."""
    mounts = run("findmnt", "--noheadings", "--list", "--types=cgroup,cgroup2", "--output=TARGET")
    parents = [Path(mount, name) for mount in mounts.split()]

    def removed() -> bool:
        for parent in parents:
            for group, _, _ in os.walk(parent, topdown=False):
                # A cgroup is busy until its last process has gone.
                with suppress(OSError):
                    os.rmdir(group)
        return not any(parent.exists() for parent in parents)

    try:
        for parent in parents:
            parent.mkdir()
        yield
    finally:
        wait_until("the pods' end", removed)


@contextmanager
def started(folder: Path) -> Iterator[Node]:
    name = f"statefleet-test-{os.getpid()}"
    # The end of a PID namespace's first process ends all in it, even if the tests are killed.
    words = ["setpriv", "--pdeathsig=KILL", "unshare", "--kill-child", "--pid", "--mount-proc"]
    words += ["--net", "--uts", "--ipc", str(ROOT / "tests/node/init"), str(folder), name]
    with ExitStack() as stack:
        for large in ["images.tar", "disk"]:
            stack.callback((folder / large).unlink, missing_ok=True)
        save_images(folder)
        stack.enter_context(cgroup(name))
        log = stack.enter_context((folder / "init.log").open("w"))
        process = stack.enter_context(subprocess.Popen(words, stdout=log, stderr=log))
        stack.callback(process.kill)
        node = Node(folder, process)
        print(f"The node's logs are in {folder}.")
        wait_until("the node", node.is_ready)
        yield node
