"""Sets up a secure connection: creates the client certificate, and trusts the servers'."""

import asyncio
import re
import socket
from collections.abc import Callable, Collection, Coroutine
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from asyncua.ua.uaerrors import UaError
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import Certificate

from boilermon.config import load_config
from boilermon.config.toml_files import validate_table
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.files import write_atomically
from boilermon.sources.live import SourceProblem, describe_error
from boilermon.sources.opcua.certificates import (
    certificate_uri,
    create_certificate,
    fingerprint,
    load_certificate,
    parse_leaf_certificate,
    thumbprint,
)
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.connection import fetch_endpoint_description

Result = TypeVar("Result")

_DEFAULT_FILES = {  # by config key, where no site file names them
    "certificate": "boilermon.der",
    "private_key": "boilermon.pem",
    "server_certificate": "server.der",
}


@dataclass(frozen=True, slots=True)
class ClientCertificate:
    """A new client certificate, and where it and its key were written."""

    certificate: Certificate
    path: Path
    key_path: Path


@dataclass(frozen=True, slots=True)
class ServerCertificate:
    """The certificate that a server presented, and the file in which it would be trusted."""

    endpoint: str
    certificate: Certificate
    application_uri: str | None  # as the server states it, which should match the certificate
    path: Path


def select_source(target: str, name: str | None, folder: Path, **options: Any) -> OpcUaSource:
    """Return the source for an endpoint URL with config keys as options, or from a site file."""
    keys = {key: value for key, value in options.items() if value}
    if "://" in target:
        files = {key: folder / file for key, file in _DEFAULT_FILES.items()}
        table = {"kind": "opcua", "endpoint": target, **files, **keys}
        return validate_table(OpcUaSource, table, Path("the command line"))
    if keys:
        raise InputError(
            f"--{next(iter(keys))} applies only to an endpoint. Set the key in {target} instead."
        )
    return _load_source(Path(target), name)


def create_client_certificate(
    target: Path, source_name: str | None, uri: str | None, years: int, *, replace: bool
) -> ClientCertificate:
    """Write a certificate and its key into a folder, or to the paths that a site file gives."""
    path, key_path = (target / _DEFAULT_FILES[key] for key in ("certificate", "private_key"))
    password = None
    if target.is_file() or target.suffix == ".toml":
        source = _load_source(target, source_name)
        if not (source.certificate and source.private_key):
            raise InputError(f"{target}: give the source a certificate and a private_key to write.")
        path, key_path, uri = source.certificate, source.private_key, uri or source.application_uri
        password = source.private_key_password.read() if source.private_key_password else None
    uri = uri or f"urn:{socket.gethostname()}:boilermon"
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9+.-]*:[!-~]{1,250}", uri):
        raise InputError(f"{uri!r} is not a URI in ASCII. Give one like 'urn:plant:boilermon'.")
    if path == key_path:
        raise InputError(f"{target}: certificate and private_key must be different files.")
    for file in (path, key_path):
        if file.exists() and not replace:
            raise InputError(
                f"{file} exists, and a server may already trust it. Use --replace to overwrite it."
            )
    certificate, key = create_certificate(uri, years, password)
    encoding = Encoding.PEM if path.suffix == ".pem" else Encoding.DER
    _write_keeping_previous(key_path, key, mode=0o600)
    _write_keeping_previous(path, certificate.public_bytes(encoding))
    return ClientCertificate(certificate, path, key_path)


def trust_servers(
    source: OpcUaSource,
    fingerprints: Collection[str],
    *,
    show: Callable[[ServerCertificate], None],
    confirm: Callable[[ServerCertificate], None],
) -> list[Path]:
    """Save the certificate of each of a source's servers, and return the files.

    A certificate must match one of ``fingerprints``. If none are given, ``confirm`` is called
    for each new certificate and raises to reject it. Nothing is saved unless all are accepted.
    """
    if source.security == "none":
        raise InputError('With security = "none" no certificate is used. Remove that first.')
    expected = set(map(_normalise_fingerprint, fingerprints))
    accepted: dict[Path, bytes] = {}
    for endpoint in source.endpoints:
        description, path = (
            run_request(fetch_endpoint_description(source, endpoint)),
            source.server_certificate_path(endpoint),
        )
        certificate = parse_leaf_certificate(description.ServerCertificate or b"")
        show(
            server := ServerCertificate(
                endpoint, certificate, description.Server.ApplicationUri, path
            )
        )
        der = certificate.public_bytes(Encoding.DER)
        if accepted.setdefault(path, der) != der:
            raise InputError(
                "The servers have different certificates. Give server_certificate one file for "
                "each endpoint."
            )
        actual = map(_normalise_fingerprint, (fingerprint(certificate), thumbprint(certificate)))
        is_trusted = path.exists() and load_certificate(path) == certificate
        if expected and expected.isdisjoint(actual):
            raise InputError(
                f"{endpoint}: the certificate does not match --fingerprint. Nothing was trusted."
            )
        if not (expected or is_trusted):
            confirm(server)
    for path, der in accepted.items():
        if not (path.exists() and path.read_bytes() == der):
            _write_keeping_previous(path, der)
    return list(accepted)


def describe_certificate(certificate: Certificate) -> dict[str, str]:
    """Return the details that a person compares before trusting a certificate."""
    is_self_signed = certificate.issuer == certificate.subject
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    return {
        "Subject": certificate.subject.rfc4514_string(),
        "Issuer": "self-signed" if is_self_signed else certificate.issuer.rfc4514_string(),
        "URI": certificate_uri(certificate) or "none",
        "Valid": f"{start:%Y-%m-%d} to {end:%Y-%m-%d}",
        "SHA-256": fingerprint(certificate),
        "SHA-1": thumbprint(certificate),
    }


def run_request(request: Coroutine[Any, Any, Result]) -> Result:
    """Run one exchange with a server. Raise SourceProblem if the server or the network fails."""
    try:
        return asyncio.run(request)
    except (UaError, OSError) as error:
        raise SourceProblem(describe_error(error)) from None


def _load_source(site: Path, name: str | None) -> OpcUaSource:
    sources = {s.name: s for s in load_config(site).sources if isinstance(s, OpcUaSource)}
    found = [source for source in sources.values() if name in (None, source.name)]
    if len(found) != 1:
        hint = did_you_mean(name or "", sources)
        raise InputError(f"{site}: --source must name one of its OPC UA sources. {hint}")
    return found[0]


def _normalise_fingerprint(text: str) -> str:
    return re.sub(r"[\s:-]", "", text).upper()


def _write_keeping_previous(path: Path, content: bytes, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        path.replace(path.with_name(f"{path.name}.previous"))
    write_atomically(path, content, mode=mode)
