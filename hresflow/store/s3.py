"""S3 and servers like it. obstore moves the bytes; keys and endpoint are found as the AWS tools find them."""

import os
import re
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from hresflow.errors import InputError

RETRY_SECONDS = 180.0  # how long a request is repeated while the server is away


def checked_url(url: str) -> str:
    """Return `s3://bucket/name`. A refusal doesn't repeat the address, which may hold a secret."""
    path = url.removeprefix("s3:").strip("/")  # pathlib turns s3:// into s3:/
    bucket, *parts = path.split("/")
    if not re.fullmatch(r"[\w.-]+", bucket) or "@" in path or "?" in path:
        raise InputError(
            "Write an S3 store as s3://BUCKET/NAME, with no key, port or option in it. Keys go in "
            "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and another server's address in AWS_ENDPOINT_URL."
        )
    if not parts or {"", ".", ".."} & set(parts):
        raise InputError(
            f"An S3 store needs a plain name within its bucket, such as s3://{bucket}/results.zarr."
        )
    return f"s3://{path}"


def open_prefix(url: str) -> Any:
    """Return the obstore store of an address. Its connections are kept while the settings stay the same."""
    settings = tuple(item for item in os.environ.items() if item[0].startswith(("AWS_", "HRESFLOW_S3_")))
    return _open_prefix(url, settings)


@lru_cache(maxsize=16)
def _open_prefix(url: str, settings: tuple[tuple[str, str], ...]) -> Any:
    try:
        from botocore.session import Session
        from obstore.store import S3Store
    except ImportError:
        raise InputError(
            f"{url} needs hresflow's extra `s3`. In its folder, run: pip install '.[s3]'"
        ) from None

    session = Session()
    region = os.getenv("AWS_REGION") or session.get_config_variable("region")
    endpoint = _endpoint(session, region)
    options: dict[str, Any] = {
        "endpoint": endpoint,
        "region": region,
        # Without keys, requests go unsigned, which reads a public bucket.
        **({"credential_provider": _credentials} if session.get_credentials() else {"skip_signature": True}),
    }
    bucket, _, prefix = url.removeprefix("s3://").partition("/")
    return S3Store(
        bucket,
        prefix=prefix or None,
        client_options=_connection(endpoint, session.get_config_variable("ca_bundle")),
        retry_config={
            "max_retries": 10_000,
            "retry_timeout": timedelta(seconds=_retry_seconds()),
            "backoff": {"max_backoff": timedelta(seconds=2)},
        },
        **{name: value for name, value in options.items() if value},
    )


def _endpoint(session: Any, region: str | None) -> str:
    """Return the server that the AWS tools would use, by the environment, the profile and its `services`."""
    from botocore import UNSIGNED
    from botocore.config import Config

    try:  # making a client sends no request
        client = session.create_client("s3", region, config=Config(signature_version=UNSIGNED))
    except ValueError:  # its text repeats the address, which may hold a secret
        raise InputError(
            "The S3 server's address or region can't be used. Write AWS_ENDPOINT_URL, or `endpoint_url` in "
            "~/.aws/config, as https://HOST or http://HOST:PORT, and AWS_REGION as a name such as eu-west-1."
        ) from None
    return client.meta.endpoint_url.rstrip("/")


def _connection(endpoint: str, ca_bundle: str | None) -> Any:
    options: dict[str, Any] = {"allow_http": endpoint.startswith("http://")}
    if ca_bundle:
        try:
            options["root_certificate"] = Path(ca_bundle).expanduser().read_bytes()
        except OSError as error:
            raise InputError(
                f"Can't read {ca_bundle}: {error.strerror}. Mend AWS_CA_BUNDLE or the profile's `ca_bundle`."
            ) from None
    return options


def _retry_seconds() -> float:
    text = os.getenv("HRESFLOW_S3_RETRY_SECONDS", f"{RETRY_SECONDS:.0f}")
    if not re.fullmatch(r"[0-9]{1,6}", text):
        raise InputError(f"HRESFLOW_S3_RETRY_SECONDS needs a whole number of seconds, not {text!r}.")
    return float(text)


def _credentials() -> dict[str, Any]:
    """Look the keys up. A pickled store carries this function's name, and so no key."""
    from datetime import UTC, datetime

    from botocore.session import Session

    found = Session().get_credentials()
    if found is None:
        raise PermissionError("no S3 keys were found")
    keys = found.get_frozen_credentials()
    return {
        "access_key_id": keys.access_key,
        "secret_access_key": keys.secret_key,
        "token": keys.token,
        # Temporary keys have ten minutes or more left when botocore hands them out.
        "expires_at": datetime.now(UTC) + timedelta(minutes=10) if keys.token else None,
    }


def explain(error: Exception) -> str | None:
    """Name an S3 failure and its cure, or return None for any other error.

    The server's own words are left out, since they can quote the access key.
    """
    source, text = type(error).__module__, str(error)
    if source.startswith("botocore"):
        return f"the AWS settings can't be used ({type(error).__name__}). Check AWS_PROFILE and ~/.aws"
    if "NoSuchBucket" in text:
        return "the bucket doesn't exist. Make it"
    if not (source.startswith(("obstore", "pyo3_object_store")) or isinstance(error, OSError)):
        return None
    if type(error).__name__ in ("PermissionDeniedError", "UnauthenticatedError") or "403 Forbidden" in text:
        return "access was refused. Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
    if "InvalidCertificate" in text:
        return "the server's certificate isn't trusted. Name its authority's file in AWS_CA_BUNDLE"
    if "redirect" in text:
        return "the bucket is in another region. Set AWS_REGION"
    if code := re.search(r"<Code>(\w+)</Code>", text):
        return f"the server answered {code[1]}. Mend that"
    return "the server doesn't answer. Check the network and AWS_ENDPOINT_URL"
