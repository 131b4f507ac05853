"""deploy/kubernetes without a cluster: its schemas, its failure policy and its references."""

from typing import Any

import kubernetes_validate
import pytest
import yaml
from support import ROOT, run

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


def test_a_run_waits_for_every_worker() -> None:
    objects = render("run")
    arguments = job_of(objects)["template"]["spec"]["containers"][0]["args"]
    assert f"--min-workers={objects['Deployment']['spec']['replicas']}" in arguments
