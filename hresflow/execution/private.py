"""A scheduler that other machines can reach, and that only this run's workers can enter."""

from datetime import UTC, datetime, timedelta
from importlib.util import find_spec
from typing import Any

from distributed import Security

from hresflow.errors import InputError, RunError

WORKER = "hresflow.execution.worker"


def need_extra(extra: str, *modules: str) -> None:
    """Refuse a kind of cluster whose packages aren't installed."""
    if not all(map(find_spec, modules)):
        raise InputError(
            f"This cluster needs hresflow's extra `{extra}`. In its folder, run: pip install '.[{extra}]'"
        )


def new_certificate() -> str:
    """Return a fresh key and its self-signed certificate, as PEM."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    name, now = x509.Name.from_rfc4514_string("CN=hresflow run"), datetime.now(UTC)
    # Dated back, unlike Dask's own, which a host whose clock is a second slow would refuse.
    unsigned = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), now - timedelta(1), now + timedelta(365)
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return (secret + unsigned.sign(key, hashes.SHA256()).public_bytes(pem)).decode()


def security_from(pem_file: str) -> Security:
    """Return settings under which only holders of this file can connect."""
    roles = {
        f"tls_{role}_{part}": pem_file
        for role in ("client", "scheduler", "worker")
        for part in ("cert", "key")
    }
    return Security(tls_ca_file=pem_file, require_encryption=True, **roles)


def scheduler_options(**place: str) -> dict[str, Any]:
    """Return the options of a scheduler on a `host` or `interface`, with its HTTP port on loopback."""
    dashboard = {"dashboard": find_spec("bokeh") is not None, "dashboard_address": "127.0.0.1:0"}
    return {"protocol": "tls://", "port": 0, **dashboard, **place}


def cannot_listen(place: str, error: Exception) -> RunError:
    """Return the refusal for an address that isn't this machine's."""
    return RunError(
        f"The scheduler can't listen on {place} ({error.__cause__ or error}). In the cluster file, set "
        "`scheduler_host` to an address of this machine that the workers can reach."
    )
