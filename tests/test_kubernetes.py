"""deploy/kubernetes without a cluster: its schemas, its references, and its commands."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import kubernetes_validate
import pytest
import yaml
from support import BINARY, ROOT, TABLE_5_STATES, run

OVERLAYS = ["run", "nightly"]
# The first with stable failure policies, and a later one.
VERSIONS = ["1.31", "1.34"]


def render(overlay: str) -> dict[str, Any]:
    documents = yaml.safe_load_all(
        run("kubectl", "kustomize", ROOT / "deploy/kubernetes" / overlay)
    )
    return {document["kind"]: document for document in documents}


def job_of(objects: dict[str, Any]) -> dict[str, Any]:
    return (objects.get("Job") or objects["CronJob"]["spec"]["jobTemplate"])["spec"]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("overlay", OVERLAYS)
def test_every_object_fits_its_schema(overlay: str, version: str) -> None:
    objects = render(overlay)
    assert len(objects) == 5
    for document in objects.values():
        kubernetes_validate.validate(document, version, strict=True)
    objects["Deployment"]["spec"]["replica"] = 1
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(objects["Deployment"], version, strict=True)


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_exits_3_and_4_are_retried_and_1_2_and_5_are_not(overlay: str) -> None:
    job = job_of(render(overlay))
    rules = [rule for rule in job["podFailurePolicy"]["rules"] if "onExitCodes" in rule]
    assert {rule["onExitCodes"]["operator"] for rule in rules} == {"In"}
    actions = {code: rule["action"] for rule in rules for code in rule["onExitCodes"]["values"]}
    assert actions == {1: "FailJob", 2: "FailJob", 3: "Count", 4: "Count", 5: "FailJob"}
    assert job["backoffLimit"] > 0
    assert job["template"]["spec"]["restartPolicy"] == "Never"


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_names_and_ports_agree(overlay: str) -> None:
    objects = render(overlay)
    coordinator, worker = job_of(objects)["template"], objects["Deployment"]["spec"]["template"]
    service = objects["Service"]
    assert service["spec"]["selector"] == coordinator["metadata"]["labels"]
    port = service["spec"]["ports"][0]["port"]
    assert f"--listen=0.0.0.0:{port}" in coordinator["spec"]["containers"][0]["args"]
    assert f"--join={service['metadata']['name']}:{port}" in worker["spec"]["containers"][0]["args"]
    for pod in [coordinator["spec"], worker["spec"]]:
        container, volumes = pod["containers"][0], {v["name"]: v for v in pod["volumes"]}
        assert {mount["name"] for mount in container["volumeMounts"]} == set(volumes)
        assert volumes["tls"]["secret"]["secretName"] == objects["Secret"]["metadata"]["name"]
        probed = container["readinessProbe"]["grpc"]["port"]
        assert f"--health=0.0.0.0:{probed}" in container["args"]
    claim = {"claimName": objects["PersistentVolumeClaim"]["metadata"]["name"]}
    assert claim in [v.get("persistentVolumeClaim") for v in coordinator["spec"]["volumes"]]


@contextmanager
def pod(
    template: dict[str, Any], folder: Path, host: str, job: str = ""
) -> Iterator[subprocess.Popen[str]]:
    """A container's command as a process, with a folder for its mounts and a loopback address."""
    stand_ins = {"0.0.0.0": host, "statefleet-coordinator": "127.71.0.1"}
    stand_ins |= {"/models": f"{ROOT}/models", "/data": f"{folder}/data", "/tls": f"{folder}/tls"}

    def local(text: str) -> str:
        for original, stand_in in stand_ins.items():
            text = text.replace(original, stand_in)
        return text

    container = template["spec"]["containers"][0]
    words = map(local, container.get("command", ["statefleet"]) + container["args"])
    variables = {entry["name"]: local(entry.get("value", job)) for entry in container["env"]}
    variables["PATH"] = f"{folder}:{os.environ['PATH']}"
    with subprocess.Popen(list(words), env=variables, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.fixture
def folder(tmp_path: Path) -> Iterator[Path]:
    """Has a worker beside it."""
    (tmp_path / "data").mkdir()
    (tmp_path / "statefleet").symlink_to(BINARY)
    run(BINARY, "certs", tmp_path / "tls")
    with pod(render("run")["Deployment"]["spec"]["template"], tmp_path, "127.71.0.2"):
        yield tmp_path


def test_the_job_completes_a_run(folder: Path) -> None:
    with pod(job_of(render("run"))["template"], folder, "127.71.0.1") as coordinator:
        assert "Nodes:  2545547" in coordinator.communicate()[0]
        assert coordinator.returncode == 0


def test_every_try_of_a_night_compares_with_the_night_before(folder: Path) -> None:
    template, saved = job_of(render("nightly"))["template"], folder / "data/sweep/results.json"

    def attempt(job: str) -> dict[str, Any]:
        with pod(template, folder, "127.71.0.1", job) as coordinator:
            coordinator.communicate()
            assert coordinator.returncode == 0
        return json.loads(saved.read_text())

    first = attempt("monday")
    assert [cell["result"]["states"] for cell in first["cells"]] == TABLE_5_STATES
    assert attempt("monday")["baseline"] is None
    saved.write_text(saved.read_text().replace('"states": 606', '"states": 600'))
    for _ in range(2):
        assert attempt("tuesday")["cells"][7]["changes"][0]["before"] == 600
    assert attempt("wednesday")["cells"][7]["changes"] == []
