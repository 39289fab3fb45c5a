"""The image, the compose file and the Kubernetes manifests: valid, and in agreement with each other."""

import re
from importlib.metadata import version
from urllib.parse import urlsplit

import kubernetes_validate
import pytest
import yaml

from pvassay_platform.settings import Settings
from tests.support.compose import ROOT, option, read_compose

SERVICES = ("ingestion", "capacity", "iv", "cpv", "forecast")
PARTS = ("gateway", *SERVICES, "worker")
SECRETS = ("POSTGRES_PASSWORD", "REDIS_PASSWORD", "PVASSAY_ADMIN_KEY")

COMPOSE = read_compose({name: f"$({name})" for name in SECRETS})
KUSTOMIZATION = yaml.safe_load((ROOT / "k8s" / "kustomization.yaml").read_text())
OBJECTS = [
    document
    for file in KUSTOMIZATION["resources"]
    for document in yaml.safe_load_all((ROOT / "k8s" / file).read_text())
]


def specs(*kinds):
    return {item["metadata"]["name"]: item["spec"] for item in OBJECTS if item["kind"] in kinds}


PODS = {name: spec["template"] for name, spec in specs("Deployment", "StatefulSet", "Job").items()}
CONTAINERS = {name: pod["spec"]["containers"][0] for name, pod in PODS.items()}


def variables(container):
    return {
        entry["name"]: entry.get("value") or f"$({entry['valueFrom']['secretKeyRef']['key']})"
        for entry in container["env"]
    }


def selects(selector, name):
    labels = PODS[name]["metadata"]["labels"]
    listed = all(labels.get(rule["key"]) in rule["values"] for rule in selector.get("matchExpressions", []))
    return listed and selector.get("matchLabels", {}).items() <= labels.items()


def may_enter(source, target):
    port = CONTAINERS[target]["ports"][0]
    return any(
        any(allowed["port"] in (port["name"], port["containerPort"]) for allowed in rule["ports"])
        and any(
            selects(peer["podSelector"], source)
            for peer in rule.get("from", [{"podSelector": {}}])
            if "podSelector" in peer
        )
        for policy in specs("NetworkPolicy").values()
        if selects(policy["podSelector"], target)
        for rule in policy.get("ingress", [])
    )


def test_every_manifest_is_listed_and_follows_the_strict_schema():
    files = {file.name for file in (ROOT / "k8s").iterdir()}
    assert files == {"kustomization.yaml", *KUSTOMIZATION["resources"]}
    for item in OBJECTS:
        assert kubernetes_validate.validate(item, "1.33", strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(OBJECTS[0] | {"spek": {}}, "1.33", strict=True)


def test_both_describe_the_same_processes():
    assert COMPOSE.keys() == CONTAINERS.keys() == {*PARTS, "migrate", "postgres", "redis"}
    for name, container in CONTAINERS.items():
        service, given = COMPOSE[name], variables(container)
        assert (container["image"], container.get("command") or container["args"]) == (
            service["image"],
            service["command"],
        )
        only_in_the_cluster = {"PGDATA", "REDIS_PASSWORD"} | (
            {"POSTGRES_PASSWORD"} if name != "postgres" else set()
        )
        assert {k: v for k, v in given.items() if k not in only_in_the_cluster} == service.get(
            "environment", {}
        )
        for place, value in enumerate(given.values()):  # Kubernetes fills in only what is defined earlier
            assert set(re.findall(r"\$\((\w+)\)", value)) <= set(list(given)[: place + 1])
        known = {f"PVASSAY_{field.upper()}" for field in Settings.model_fields}
        assert {variable for variable in given if variable.startswith("PVASSAY_")} <= known


def test_every_address_leads_to_a_port_that_is_served_and_open_to_its_caller():
    for caller in (*PARTS, "migrate"):
        for url in (urlsplit(v) for v in COMPOSE[caller]["environment"].values() if "://" in v):
            service, (served,) = specs("Service")[url.hostname], CONTAINERS[url.hostname]["ports"]
            assert service["ports"] == [
                {"name": served["name"], "port": url.port, "targetPort": served["name"]}
            ]
            assert served["containerPort"] == url.port
            assert [name for name in PODS if selects({"matchLabels": service["selector"]}, name)] == [
                url.hostname
            ]
            assert may_enter(caller, url.hostname)
    for name in SERVICES:
        assert urlsplit(COMPOSE["gateway"]["environment"][f"PVASSAY_{name.upper()}_URL"]).hostname == name
        assert specs("Service")[name]["clusterIP"] == "None"
        assert [source for source in PODS if may_enter(source, name)] == ["gateway"]


def test_only_the_gateway_is_published():
    assert [name for name, service in COMPOSE.items() if "ports" in service] == ["gateway"]
    assert COMPOSE["gateway"]["ports"] == ["127.0.0.1:8000:8000"]
    assert not any("type" in service for service in specs("Service").values())
    (ingress,) = specs("Ingress").values()
    assert {
        path["backend"]["service"]["name"] for rule in ingress["rules"] for path in rule["http"]["paths"]
    } == {"gateway"}


@pytest.mark.parametrize("missing", SECRETS)
def test_no_secret_has_a_default(missing):
    with pytest.raises(KeyError, match=missing):
        read_compose({name: "given" for name in SECRETS if name != missing})
    assert not specs("Secret")
    assert f"${{{missing}:-" not in (ROOT / "docker-compose.yml").read_text()


@pytest.mark.parametrize("name", PARTS)
def test_a_part_is_probed_bounded_scaled_and_protected(name):
    container, scaling = CONTAINERS[name], specs("HorizontalPodAutoscaler")[name]
    assert container["ports"][0]["containerPort"] == int(option(container["command"], "--port"))
    assert container["livenessProbe"]["httpGet"] == {"path": "/health/live", "port": "http"}
    assert container["startupProbe"]["httpGet"] == {"path": "/health/ready", "port": "http"}
    assert container["resources"]["requests"].keys() == {"cpu", "memory"}
    assert scaling["scaleTargetRef"]["name"] == name
    assert scaling["minReplicas"] >= COMPOSE[name].get("deploy", {}).get("replicas", 1)
    assert selects(specs("PodDisruptionBudget")[name]["selector"], name)
    assert selects(specs("Deployment")[name]["selector"], name)


def test_the_most_replicas_during_an_upgrade_fit_postgresql():
    (allowed,) = (int(a.partition("=")[2]) for a in COMPOSE["postgres"]["command"] if "max_connections" in a)
    replicas = {"migrate": 1} | {
        name: scaling["maxReplicas"] + specs("Deployment")[name]["strategy"]["rollingUpdate"]["maxSurge"]
        for name, scaling in specs("HorizontalPodAutoscaler").items()
    }
    needed = sum(
        n * int(COMPOSE[name]["environment"]["PVASSAY_DATABASE_CONNECTIONS"]) for name, n in replicas.items()
    )
    assert needed + 20 <= allowed  # the rest is for a backup, an administrator and PostgreSQL's own reserve
    assert f"{needed} of {allowed}" in (ROOT / "docs" / "operations.md").read_text()


def test_images_are_pinned_and_nothing_runs_as_root():
    dockerfile = (ROOT / "docker" / "Dockerfile").read_text()
    bases = re.findall(r"^FROM (\S+)", dockerfile, re.MULTILINE)
    assert len(bases) == 2
    for image in [*bases, *(service["image"] for service in COMPOSE.values())]:
        assert re.fullmatch(r"[a-z]+:\d+\.\d+\S*", image)
    assert {COMPOSE[name]["image"] for name in PARTS} == {f"pvassay:{version('pvassay')}"}
    assert KUSTOMIZATION["images"][0]["newTag"] == version("pvassay")
    user = int(re.search(r"^USER (\d+)", dockerfile, re.MULTILINE)[1])
    assert {PODS[name]["spec"]["securityContext"]["runAsUser"] for name in PARTS} == {user} != {0}
    assert all(pod["spec"]["securityContext"]["runAsNonRoot"] for pod in PODS.values())


def test_the_image_copies_only_what_exists_and_is_not_ignored():
    lines = re.findall(
        r"^COPY (?!--from)(.+) \S+$", (ROOT / "docker" / "Dockerfile").read_text(), re.MULTILINE
    )
    copied = set(" ".join(lines).split())
    assert copied == set(re.findall(r"^!(\S+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert all((ROOT / name).exists() for name in copied)


def test_the_operations_page_lists_every_setting():
    listed = re.findall(
        r"^\| `PVASSAY_(\w+)` \|", (ROOT / "docs" / "operations.md").read_text(), re.MULTILINE
    )
    assert sorted(listed) == sorted(field.upper() for field in Settings.model_fields)
