"""A client of a scheduler that someone else started."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from distributed import Client, Security

from hresflow.errors import InputError, RunError
from hresflow.execution.cluster_file import Certificates, RunningScheduler, beside, read_cluster_file

CONNECT_SECONDS = 10.0
CLOSE_SECONDS = 3.0


@contextmanager
def existing_client(settings: RunningScheduler, folder: Path) -> Iterator[Client]:
    """Connect, and afterwards leave the scheduler and its workers running."""
    address = settings.address or _address_in(beside(folder, str(settings.scheduler_file)))
    if "://" not in address:
        address = f"{'tls' if settings.tls else 'tcp'}://{address}"
    security = _security(settings.tls, folder, address)
    try:
        client = Client(address, security=security, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError) as error:
        raise RunError(_why_not(address, error)) from None
    try:
        yield client
    finally:
        with suppress(OSError):  # a lost scheduler can't answer the client's closing
            client.close(timeout=CLOSE_SECONDS)


def _address_in(path: Path) -> str:
    found = read_cluster_file(path)
    if not isinstance(found, RunningScheduler) or found.address is None:
        raise InputError(f"{path} holds no address. Name the file of `dask scheduler --scheduler-file`.")
    return found.address


def _security(tls: Certificates | None, folder: Path, address: str) -> Security:
    encrypted = address.startswith("tls://")
    if tls is None:
        security = Security()  # from Dask's own configuration
        if encrypted and not security.get_tls_config_for_role("client")["ca_file"]:
            raise InputError(
                f"{address} needs a certificate. Give a cluster file with `kind: scheduler`, `address`, "
                "and `tls: {ca_file: ..., cert: ..., key: ...}`."
            )
        return security
    if not encrypted:
        raise InputError(f"The cluster file has `tls`, but {address} is not encrypted. Write it with tls://.")
    files = {key: str(beside(folder, name)) for key, name in tls if name}
    for key, file in files.items():
        if not Path(file).is_file():
            raise InputError(f"The cluster file's tls.{key} names {file}, which doesn't exist.")
    security = Security(
        tls_ca_file=files["ca_file"],
        tls_client_cert=files["cert"],
        tls_client_key=files.get("key"),
        require_encryption=True,
    )
    try:
        security.get_connection_args("client")
    except OSError:
        raise InputError(
            f"Can't load the certificates {', '.join(files.values())}. They must be readable PEM files, "
            "and the key must belong to the certificate."
        ) from None
    return security


def _why_not(address: str, error: BaseException) -> str:
    causes = f"{error!r} {error.__cause__!r}"
    if "ConnectionRefused" in causes or "gaierror" in causes or not address.startswith("tls://"):
        return (
            f"No scheduler answers at {address}. Check that it is running, that the host and port are right, "
            "and whether it needs tls://."
        )
    return (
        f"Can't connect to {address}. Check that the scheduler is running with TLS, and that the authority "
        "in tls.ca_file signed both its certificate and yours."
    )
