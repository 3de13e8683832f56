"""Loads, creates and inspects the client and server certificates."""

import socket
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from boilermon.core.errors import InputError
from boilermon.sources.opcua.config import OpcUaSource

DER = serialization.Encoding.DER
_KEY_BITS = 2048  # the minimum of the policies, and the maximum of small servers


@dataclass(frozen=True, slots=True)
class ClientIdentity:
    """The client certificate and key, and the certificate that is trusted for each endpoint."""

    uri: str
    certificate: x509.Certificate
    private_key: bytes = field(repr=False)  # DER
    trusted: dict[str, x509.Certificate]


def load_identity(source: OpcUaSource) -> ClientIdentity | None:
    """Load and check a source's certificates. Return None if it uses no security."""
    if source.security == "none":
        return None
    assert source.certificate and source.private_key
    create_hint = "Check the path, or make it with `boilermon opcua certificate`"
    certificate = load_certificate(source.certificate, create_hint)
    password = source.private_key_password.read().encode() if source.private_key_password else None
    raw = _read(source.private_key, create_hint)
    is_pem = b"-----BEGIN" in raw
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        key = load(raw, password)
    except (ValueError, TypeError):
        raise InputError(
            f"{source.private_key}: not a PEM or DER private key, or private_key_password is wrong."
        ) from None
    if key.public_key() != certificate.public_key():
        raise InputError(f"{source.private_key}: this is not the key of {source.certificate}.")
    if certificate.not_valid_after_utc < datetime.now(UTC):
        raise InputError(
            f"{source.certificate}: expired on {certificate.not_valid_after_utc:%Y-%m-%d}. "
            "Make a new "
            "one, and have the server trust it."
        )
    trust_hint = "Check the path, or fetch it with `boilermon opcua trust`"
    return ClientIdentity(
        _check_application_uri(certificate, source),
        certificate,
        key.private_bytes(DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
        {
            url: load_certificate(source.server_certificate_path(url), trust_hint)
            for url in source.endpoints
        },
    )


def load_certificate(path: Path, remedy: str = "Check the path") -> x509.Certificate:
    """Load a PEM or DER certificate. ``remedy`` ends the message if the file cannot be read."""
    raw = _read(path, remedy)
    try:
        return (
            x509.load_pem_x509_certificate(raw)
            if b"-----BEGIN" in raw
            else parse_leaf_certificate(raw)
        )
    except ValueError:
        raise InputError(f"{path}: not a PEM or DER certificate.") from None


def parse_leaf_certificate(der: bytes) -> x509.Certificate:
    """Parse the first certificate of a DER chain. A server may append those of its issuers."""
    return x509.load_der_x509_certificate(der[: 4 + int.from_bytes(der[2:4])])


def create_certificate(
    uri: str, years: int, password: str | None
) -> tuple[x509.Certificate, bytes]:
    """Create a self-signed application certificate, and its private key as PEM."""
    key, host = rsa.generate_private_key(65537, _KEY_BITS), socket.gethostname()
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"boilermon@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "boilermon"),
            x509.NameAttribute(NameOID.DOMAIN_COMPONENT, host),
        ]
    )
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    since = datetime.now(UTC) - timedelta(days=1)  # the server's clock may be behind ours
    until = since + timedelta(days=round(365.25 * years))
    public = key.public_key()
    builder = x509.CertificateBuilder(name, name, public, x509.random_serial_number(), since, until)
    for extension, is_critical in (
        (x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri), x509.DNSName(host)]), 0),
        (x509.BasicConstraints(ca=False, path_length=None), 1),
        (usage, 1),
        (x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]), 0),
        (x509.SubjectKeyIdentifier.from_public_key(public), 0),
        (x509.AuthorityKeyIdentifier.from_issuer_public_key(public), 0),
    ):
        builder = builder.add_extension(extension, bool(is_critical))
    encryption = (
        serialization.BestAvailableEncryption(password.encode())
        if password
        else serialization.NoEncryption()
    )
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption
    )
    return builder.sign(key, hashes.SHA256()), pem


def fingerprint(certificate: x509.Certificate) -> str:
    """Return the SHA-256 fingerprint."""
    return certificate.fingerprint(hashes.SHA256()).hex(":").upper()


def thumbprint(certificate: x509.Certificate) -> str:
    """Return the SHA-1 fingerprint, which is the one that most servers display."""
    return certificate.fingerprint(hashes.SHA1()).hex(":").upper()


def certificate_uri(certificate: x509.Certificate) -> str | None:
    """Return the application URI in a certificate's subjectAltName, if there is one."""
    with suppress(x509.ExtensionNotFound, IndexError):
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
        return names.value.get_values_for_type(x509.UniformResourceIdentifier)[0]
    return None


def _check_application_uri(certificate: x509.Certificate, source: OpcUaSource) -> str:
    """Return the URI in the client certificate, because servers refuse any other."""
    if (uri := certificate_uri(certificate)) is None:
        raise InputError(
            f"{source.certificate}: an OPC UA certificate needs a URI in subjectAltName. "
            "Make a new one."
        )
    if source.application_uri not in (None, uri):
        raise InputError(
            f"{source.certificate}: its URI is {uri!r}, but application_uri is "
            f"{source.application_uri!r}, and a server would refuse that. Remove the key, or "
            "make a new certificate."
        )
    return uri


def _read(path: Path, remedy: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. {remedy}.") from None
