"""deploy/kubernetes on a real kubelet, which the test starts. Needs root and Docker."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import kubernetes_node
import pytest
from kubernetes_node import DISK, IMAGE, Node
from prometheus_client.parser import text_string_to_metric_families
from support import BINARY, LARGE_COUNTS, ROOT, TABLE_5_STATES, run, wait_until

WORKERS = 4
CONTAINER = "/spec/template/spec/containers/0"
COORDINATOR = {
    "run": ("Job", CONTAINER),
    "nightly": ("CronJob", f"/spec/jobTemplate{CONTAINER}"),
}


def patch(kind: str, *operations: tuple[str, str, Any]) -> dict[str, Any]:
    steps = [{"op": op, "path": path, "value": value} for op, path, value in operations]
    return {"target": {"kind": kind}, "patch": json.dumps(steps)}


class Namespace:
    """A deployment, made by the steps of docs/deployment.md."""

    def __init__(self, node: Node, folder: Path, name: str) -> None:
        self.node, self.folder, self.name = node, folder, name
        self.data = node.file(DISK / name)
        self.data.mkdir()
        self.provide_volume()
        run(BINARY, "certs", folder / "tls")
        node.kubectl("create", "namespace", name)
        node.kubectl("label", "namespace", name, "pod-security.kubernetes.io/enforce=restricted")
        self.kubectl("create", "secret", "generic", "statefleet-tls", f"--from-file={folder}/tls")
        self.kubectl("create", "configmap", "statefleet-models", f"--from-file={ROOT}/models")

    def kubectl(self, *words: str | Path, expect: int | None = 0) -> str:
        return self.node.kubectl("--namespace", self.name, *words, expect=expect)

    def provide_volume(self) -> None:
        """Like a cloud's new disk, it belongs to root until the kubelet applies `fsGroup`."""
        anywhere = {"matchExpressions": [{"key": "kubernetes.io/hostname", "operator": "Exists"}]}
        volume = {
            "capacity": {"storage": "50Gi"},
            "accessModes": ["ReadWriteOnce"],
            "local": {"path": str(DISK / self.name)},
            "nodeAffinity": {"required": {"nodeSelectorTerms": [anywhere]}},
        }
        kind = {"apiVersion": "v1", "kind": "PersistentVolume"}
        self.node.create(kind | {"metadata": {"name": self.name}, "spec": volume})

    def apply(self, overlay: str, worker_cpu: str, *model: str) -> None:
        """Changes only the image and the sizes, and adds arguments for the model."""
        kind, container = COORDINATOR[overlay]
        worker = {"cpu": worker_cpu, "memory": "256Mi"}
        coordinator = {"requests": {"cpu": "100m"}, "limits": {"memory": "512Mi"}}
        name, tag = IMAGE.split(":")
        kustomization = {
            "resources": [os.path.relpath(ROOT / "deploy/kubernetes" / overlay, self.folder)],
            "images": [{"name": "registry.example.org/statefleet", "newName": name, "newTag": tag}],
            "patches": [
                patch("Deployment", ("replace", f"{CONTAINER}/resources", {"limits": worker})),
                patch(
                    kind,
                    ("replace", f"{container}/resources", coordinator),
                    *[("add", f"{container}/args/-", word) for word in model],
                ),
            ],
        }
        (self.folder / "kustomization.yaml").write_text(json.dumps(kustomization))
        self.kubectl("apply", "--kustomize", self.folder)

    def pods(self, component: str) -> list[str]:
        """Those that are ready, and are not being deleted."""
        selector = f"--selector=app.kubernetes.io/component={component}"
        return [
            pod["metadata"]["name"]
            for pod in json.loads(self.kubectl("get", "pods", selector, "--output=json"))["items"]
            if "deletionTimestamp" not in pod["metadata"] and "Ready" in conditions(pod)
        ]

    def a_worker(self) -> str:
        return wait_until("a ready worker", lambda: self.pods("worker"))[0]

    def kill_container(self, pod: str) -> None:
        """A deletion always sends SIGTERM first, and a lack of memory does not."""
        field = "--output=jsonpath={.status.containerStatuses[0].containerID}"
        self.node.kill(self.kubectl("get", "pod", pod, field).removeprefix("containerd://"))

    def metric(self, pod: str, name: str) -> float:
        path = f"/api/v1/namespaces/{self.name}/pods/{pod}:9090/proxy/metrics"
        families = text_string_to_metric_families(self.kubectl("get", "--raw", path))
        samples = (sample for family in families for sample in family.samples)
        return sum(sample.value for sample in samples if sample.name == f"statefleet_{name}")

    def progress(self, pod: str) -> float:
        """Waits until the run has found many more markings, and returns how many it has."""
        goal = self.metric(pod, "states") + 100_000
        wait_until("more markings", lambda: self.metric(pod, "states") >= goal)
        return goal

    def ending(self, job: str) -> dict[str, Any]:
        def ended() -> dict[str, Any] | None:
            found = json.loads(self.kubectl("get", "job", job, "--output=json"))
            return found if {"Complete", "Failed"} & set(conditions(found)) else None

        return wait_until("the job's end", ended)


def conditions(item: dict[str, Any]) -> dict[str, str]:
    """The reason for each condition that holds."""
    listed = item["status"].get("conditions", [])
    return {each["type"]: each.get("reason", "") for each in listed if each["status"] == "True"}


@pytest.fixture(scope="module")
def node(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Node]:
    with kubernetes_node.started(tmp_path_factory.mktemp("node")) as node:
        yield node


@pytest.fixture
def namespace(node: Node, tmp_path: Path) -> Iterator[Namespace]:
    namespace = Namespace(node, tmp_path, tmp_path.name.replace("_", "-"))
    yield namespace
    print(namespace.kubectl("get", "pods,events"))
    everything = ["--selector=app.kubernetes.io/name=statefleet", "--prefix", "--tail=100"]
    print(namespace.kubectl("logs", *everything, expect=None))
    node.kubectl("delete", "namespace", namespace.name, "--wait=false")


def test_a_run_survives_deleted_pods_and_a_killed_container(namespace: Namespace) -> None:
    # With so little CPU the run lasts about a minute, which leaves time for every fault.
    namespace.apply("run", "30m", "--set=USER_ACK=true", "--analysis=basic")
    [first] = wait_until("the coordinator", lambda: namespace.pods("coordinator"))
    namespace.progress(first)
    assert namespace.metric(first, "workers") == WORKERS

    namespace.kubectl("delete", "pod", namespace.a_worker())
    reached = namespace.progress(first)
    namespace.kubectl("delete", "pod", first)
    [second] = wait_until("the next coordinator", lambda: namespace.pods("coordinator"))
    resumed = wait_until("a resumption", lambda: namespace.metric(second, "resumed_states"))
    # The deleted coordinator had the time for a last checkpoint.
    assert reached <= resumed < LARGE_COUNTS[0]

    wait_until("exploration", lambda: namespace.metric(second, "states") > resumed)
    assert namespace.metric(second, "workers") == WORKERS
    recoveries = namespace.metric(second, "recoveries_total")
    namespace.kill_container(namespace.a_worker())
    wait_until("a recovery", lambda: namespace.metric(second, "recoveries_total") > recoveries)

    assert "Complete" in conditions(namespace.ending("statefleet-run"))
    wait_until("every worker's return", lambda: len(namespace.pods("worker")) == WORKERS)
    report = namespace.kubectl("logs", second)
    counts = re.findall(r"^ +(?:Nodes|Arcs): +(\d+)$", report, re.MULTILINE)
    assert tuple(map(int, counts)) == LARGE_COUNTS


def test_a_bad_model_fails_the_job_without_another_try(namespace: Namespace) -> None:
    namespace.apply("run", "30m", "--set=NO_SUCH_PARAMETER=1")
    job = namespace.ending("statefleet-run")
    assert conditions(job)["Failed"] == "PodFailurePolicy"
    assert job["status"]["failed"] == 1
    assert "NO_SUCH_PARAMETER" in namespace.kubectl("logs", "job/statefleet-run")


def test_every_try_of_a_night_compares_with_the_night_before(namespace: Namespace) -> None:
    namespace.apply("nightly", "300m")
    # The test's own jobs must be the only ones, even at 22:00.
    namespace.kubectl("patch", "cronjob/statefleet-nightly", '--patch={"spec": {"suspend": true}}')
    saved = namespace.data / "sweep/results.json"

    def attempt(job: str) -> dict[str, Any]:
        namespace.kubectl("delete", "job", job, "--ignore-not-found")
        namespace.kubectl("create", "job", job, "--from=cronjob/statefleet-nightly")
        assert "Complete" in conditions(namespace.ending(job))
        return json.loads(saved.read_text())

    first = attempt("monday")
    assert [cell["result"]["states"] for cell in first["cells"]] == TABLE_5_STATES
    assert attempt("monday")["baseline"] is None
    saved.write_text(saved.read_text().replace('"states": 606', '"states": 600'))
    for _ in range(2):
        assert attempt("tuesday")["cells"][7]["changes"][0]["before"] == 600
    assert attempt("wednesday")["cells"][7]["changes"] == []
