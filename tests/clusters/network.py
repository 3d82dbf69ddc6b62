"""Hosts in network namespaces of the test's own, joined by a bridge that has no way out."""

import re
import subprocess
import uuid
from contextlib import ExitStack, contextmanager

from tests.clusters.processes import ROOT, program


def ip(*words):
    subprocess.run([program("ip"), *words], check=True)


class Host:
    def __init__(self, name, address):
        self.name, self.address = name, address
        self.prefix = [program("ip"), "netns", "exec", name]

    def ip(self, words):
        ip("-n", self.name, *words.split())

    def cut_off(self):
        self.ip("link set wire down")


@contextmanager
def hosts(count):
    """Yield hosts that reach only each other. The first holds the bridge."""
    tag = uuid.uuid4().hex[:8]
    hub, *others = made = [Host(f"hresflow-{tag}-{n}", f"10.77.0.{n + 1}") for n in range(count)]
    with ExitStack() as stack:
        for host in made:
            ip("netns", "add", host.name)
            stack.callback(ip, "netns", "delete", host.name)
        hub.ip("link add wire type bridge")
        for number, host in enumerate(others):
            hub.ip(f"link add port{number} type veth peer name wire netns {host.name}")
            hub.ip(f"link set port{number} master wire up")
        for host in made:
            host.ip(f"address add {host.address}/24 dev wire")
            host.ip("link set wire up")
            host.ip("link set lo up")
        yield made


def make_certificates(folder):
    """Run the manual's own commands, which write ca.pem, node.pem and node.key."""
    folder.mkdir(exist_ok=True)
    commands = re.search(r"```sh\n(openssl.*?)```", (ROOT / "docs" / "clusters.md").read_text(), re.S)[1]
    subprocess.run(["sh", "-ec", commands], cwd=folder, check=True, capture_output=True)
    return [
        "--tls-ca-file",
        folder / "ca.pem",
        "--tls-cert",
        folder / "node.pem",
        "--tls-key",
        folder / "node.key",
    ]
