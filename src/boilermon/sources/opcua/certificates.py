"""Our certificate and the servers': loading them, making ours, and saying what one holds."""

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
_KEY_BITS = 2048  # the least that the policies allow, and the most that small servers do


@dataclass(frozen=True, slots=True)
class Identity:
    """Our certificate and key, and the one certificate that each endpoint may show."""

    uri: str
    certificate: x509.Certificate
    private_key: bytes = field(repr=False)  # DER
    trusted: dict[str, x509.Certificate]


def load_identity(source: OpcUaSource) -> Identity | None:
    if source.security == "none":
        return None
    assert source.certificate and source.private_key
    make = "Check the path, or make it with `boilermon opcua certificate`"
    ours = load_certificate(source.certificate, make)
    password = source.private_key_password.read().encode() if source.private_key_password else None
    raw = _read(source.private_key, make)
    is_pem = b"-----BEGIN" in raw
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        key = load(raw, password)
    except (ValueError, TypeError):
        raise InputError(
            f"{source.private_key}: not a PEM or DER private key, or private_key_password is wrong."
        ) from None
    if key.public_key() != ours.public_key():
        raise InputError(f"{source.private_key}: this is not the key of {source.certificate}.")
    if ours.not_valid_after_utc < datetime.now(UTC):
        raise InputError(
            f"{source.certificate}: expired on {ours.not_valid_after_utc:%Y-%m-%d}. Make a new "
            "one, and have the server trust it."
        )
    trust = "Check the path, or fetch it with `boilermon opcua trust`"
    return Identity(
        _our_uri(ours, source),
        ours,
        key.private_bytes(DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
        {url: load_certificate(source.certificate_of(url), trust) for url in source.endpoints},
    )


def load_certificate(path: Path, remedy: str = "Check the path") -> x509.Certificate:
    raw = _read(path, remedy)
    try:
        return x509.load_pem_x509_certificate(raw) if b"-----BEGIN" in raw else first_of_chain(raw)
    except ValueError:
        raise InputError(f"{path}: not a PEM or DER certificate.") from None


def first_of_chain(der: bytes) -> x509.Certificate:
    """A server may send its issuers' certificates after its own."""
    return x509.load_der_x509_certificate(der[: 4 + int.from_bytes(der[2:4])])


def make_certificate(uri: str, years: int, password: str | None) -> tuple[x509.Certificate, bytes]:
    """A self-signed application certificate, and its key as PEM."""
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
    lock = (
        serialization.BestAvailableEncryption(password.encode())
        if password
        else serialization.NoEncryption()
    )
    pem = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
    return builder.sign(key, hashes.SHA256()), pem


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex(":").upper()


def thumbprint(certificate: x509.Certificate) -> str:
    """SHA-1, which is what most servers show."""
    return certificate.fingerprint(hashes.SHA1()).hex(":").upper()


def uri_of(certificate: x509.Certificate) -> str | None:
    with suppress(x509.ExtensionNotFound, IndexError):
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
        return names.value.get_values_for_type(x509.UniformResourceIdentifier)[0]
    return None


def _our_uri(certificate: x509.Certificate, source: OpcUaSource) -> str:
    """Servers refuse a client whose URI is not the one in its certificate, so we take that one."""
    if (uri := uri_of(certificate)) is None:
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
