"""The Kubernetes manifest and the Dockerfile, as far as they can be checked without a container."""

import copy
import logging
import subprocess

import jsonschema
import pytest
import yaml
from dask.utils import parse_bytes
from distributed.cli import dask_scheduler, dask_worker
from distributed.worker_memory import parse_memory_limit

import dev
from tests.clusters.processes import ROOT

OPERATOR = "dask-kubernetes==2026.3.0"
MANIFEST = yaml.safe_load((ROOT / "cluster" / "kubernetes.yaml").read_text())


def strict(schema):
    """Refuse unknown fields, which Kubernetes would drop."""
    if isinstance(schema, dict):
        closed = (
            {"additionalProperties": False}
            if schema.get("type") == "object" and "properties" in schema
            else {}
        )
        return {**closed, **{key: strict(value) for key, value in schema.items()}}
    return schema


@pytest.mark.slow
def test_the_manifest_passes_the_operators_schema(tmp_path):
    install = [dev.find_uv(), "pip", "install", "--quiet", "--no-deps", "--target", tmp_path, OPERATOR]
    subprocess.run(install, check=True)
    definition = yaml.safe_load(next(tmp_path.rglob("crds/daskcluster.yaml")).read_text())["spec"]
    (version,) = definition["versions"]
    assert MANIFEST["apiVersion"] == f"{definition['group']}/{version['name']}"
    assert MANIFEST["kind"] == definition["names"]["kind"]
    schema = strict(version["schema"]["openAPIV3Schema"]["properties"]["spec"])
    jsonschema.validate(MANIFEST["spec"], schema)

    misspelt = copy.deepcopy(MANIFEST["spec"])
    misspelt["worker"]["spec"]["containers"][0]["imag"] = "x"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(misspelt, schema)


@pytest.mark.parametrize(
    ("role", "command"), [("scheduler", dask_scheduler.main), ("worker", dask_worker.main)]
)
def test_dask_knows_every_option_of_the_pods(role, command):
    arguments = MANIFEST["spec"][role]["spec"]["containers"][0]["args"]
    known = {name for option in command.params for name in option.opts + option.secondary_opts}
    assert arguments[:2] == ["dask", role]
    assert {word.split("=")[0] for word in arguments if word.startswith("--")} <= known


def test_dask_allows_a_worker_its_pods_memory_and_cores_on_a_large_node():
    container = MANIFEST["spec"]["worker"]["spec"]["containers"][0]
    options = dict(word.split("=") for word in container["args"] if "=" in word)
    threads, resources = int(options["--nthreads"]), container["resources"]
    allowed = parse_memory_limit(options["--memory-limit"], threads, 32, logger=logging.getLogger())
    assert allowed == parse_bytes(resources["limits"]["memory"] + "B")
    assert resources["requests"] == {"cpu": str(threads), **resources["limits"]}


def test_the_dockerfile_copies_files_that_exist():
    lines = (ROOT / "cluster" / "Dockerfile").read_text().splitlines()
    copied = [
        name
        for line in lines
        if line.startswith("COPY") and "--from" not in line
        for name in line.split()[1:-1]
    ]
    assert "uv.lock" in copied
    assert [name for name in copied if not (ROOT / name).exists()] == []
