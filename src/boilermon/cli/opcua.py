"""``boilermon opcua``: the certificates of a secure connection, and a look at a server's tags."""

import os
import re
import sys
from collections.abc import Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from boilermon.core.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

    from boilermon.config.site.opcua import OpcUaSource
    from boilermon.sources.opcua.browsing import Variable

app = typer.Typer(
    help="Make our certificate, trust a server's, and browse a server for tags.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_FILES = {
    "certificate": "boilermon.der",
    "private_key": "boilermon.pem",
    "server_certificate": "server.der",
}
_PASSWORD = "BOILERMON_OPCUA_PASSWORD"

Result = TypeVar("Result")
Target = Annotated[str, typer.Argument(help="A site file, or an endpoint: opc.tcp://host:4840.")]
Source = Annotated[str | None, typer.Option(help="Its name, if the site file has several.")]
Folder = Annotated[
    Path, typer.Option(help=f"With an endpoint: the folder of {', '.join(_FILES.values())}.")
]
Security = Annotated[str | None, typer.Option(help="encrypt (the default), sign or none.")]
Policy = Annotated[str | None, typer.Option(help="The security policy, if not Basic256Sha256.")]


@app.command()
def certificate(
    target: Annotated[
        Path, typer.Argument(help="A site file, which names the two files; or a folder for them.")
    ] = Path(),
    source: Source = None,
    uri: Annotated[str | None, typer.Option(help="Default: urn:HOST:boilermon.")] = None,
    years: Annotated[int, typer.Option(min=1, max=30, help="How long it is valid.")] = 5,
    replace: Annotated[bool, typer.Option("--replace", help="Keeps the old as .previous.")] = False,
) -> None:
    """Make our certificate and its private key."""
    import socket

    from cryptography.hazmat.primitives.serialization import Encoding

    from boilermon.sources.opcua.certificates import make_certificate

    paths, password = [target / _FILES["certificate"], target / _FILES["private_key"]], None
    if target.is_file() or target.suffix == ".toml":
        section = _configured(target, source)
        if not (section.certificate and section.private_key):
            raise InputError(f"{target}: give the source a certificate and a private_key to write.")
        paths, uri = [section.certificate, section.private_key], uri or section.application_uri
        password = section.private_key_password.read() if section.private_key_password else None
    uri = uri or f"urn:{socket.gethostname()}:boilermon"
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9+.-]*:[!-~]{1,250}", uri):
        raise InputError(f"{uri!r} is not a URI in ASCII. Give one like 'urn:plant:boilermon'.")
    if paths[0] == paths[1]:
        raise InputError(f"{target}: certificate and private_key must be two files.")
    if not replace and (taken := next((path for path in paths if path.exists()), None)):
        raise InputError(f"{taken} exists, and a server may trust it. --replace makes a new one.")
    made, key = make_certificate(uri, years, password)
    _write(paths[1], key, mode=0o600)
    _write(paths[0], made.public_bytes(Encoding.PEM if paths[0].suffix == ".pem" else Encoding.DER))
    _show(made)
    print(f"\nWrote {paths[0]}, which the server must be told to trust, and the key {paths[1]}.")


@app.command()
def trust(
    target: Target,
    source: Source = None,
    folder: Folder = Path(),
    security: Security = None,
    policy: Policy = None,
    fingerprint: Annotated[
        list[str] | None,
        typer.Option(help="SHA-256 or SHA-1, as the server itself shows it. One for each server."),
    ] = None,
) -> None:
    """Show a server's certificate, and trust it if you confirm its fingerprint."""
    from boilermon.sources.opcua import certificates
    from boilermon.sources.opcua.connection import offer_of

    section = _section(target, source, folder, security=security, policy=policy)
    if section.security == "none":
        raise InputError('With security = "none" no certificate is used. Remove that first.')
    given = {re.sub(r"[\s:-]", "", text).upper() for text in fingerprint or ()}
    accepted: dict[Path, bytes] = {}
    for endpoint in section.endpoints:
        offer, path = _run(offer_of(section, endpoint)), section.certificate_of(endpoint)
        shown = certificates.first_of_chain(offer.ServerCertificate or b"")
        print(f"{endpoint} shows:")
        _show(shown)
        if (claimed := offer.Server.ApplicationUri) != (inside := certificates.uri_of(shown)):
            print(f"Beware: the server calls itself {claimed!r}, and its certificate {inside!r}.")
        der = shown.public_bytes(certificates.DER)
        if accepted.setdefault(path, der) != der:
            raise InputError("The servers differ. Give server_certificate one file for each.")
        prints = (certificates.fingerprint(shown), certificates.thumbprint(shown))
        is_known = path.exists() and certificates.load_certificate(path) == shown
        if given and not given & {text.replace(":", "") for text in prints}:
            raise InputError(f"{endpoint}: that is not the fingerprint given. Nothing is trusted.")
        if not (given or is_known):
            _confirm(path)
    for path, der in accepted.items():
        if not (path.exists() and path.read_bytes() == der):
            _write(path, der)
        print(f"Trusted: {path}")


@app.command()
def browse(
    target: Target,
    source: Source = None,
    folder: Folder = Path(),
    security: Security = None,
    policy: Policy = None,
    username: Annotated[
        str | None, typer.Option(help=f"The password is read from {_PASSWORD}.")
    ] = None,
    root: Annotated[str | None, typer.Option(help="The node to start from.")] = None,
    match: Annotated[
        str, typer.Option(help="Only where the node, path or description fits, as '10HAH*'.")
    ] = "",
    limit: Annotated[int, typer.Option(min=1, help="Stop after so many variables.")] = 100_000,
) -> None:
    """List a server's variables as CSV, each with the `node` that a tag would be given."""
    import csv
    import io
    from dataclasses import astuple, fields

    import polars as pl

    from boilermon.core.spreadsheet import escape_formula
    from boilermon.sources.opcua.browsing import Variable

    login = {"username": username, "password": {"env": _PASSWORD}} if username else {}
    section = _section(target, source, folder, security=security, policy=policy, **login)
    found = _run(_browse(section, root, match, limit))
    cells = [_printable(cell) for variable in found for cell in astuple(variable)]
    inert = escape_formula(pl.Series(cells, dtype=pl.String))
    texts = [c if re.fullmatch(r"-[\d.e+-]+", c) else i for c, i in zip(cells, inert, strict=True)]
    names = [field.name for field in fields(Variable)]
    rows = (texts[start : start + len(names)] for start in range(0, len(texts), len(names)))
    csv.writer(table := io.StringIO(), lineterminator="\n").writerows([names, *rows])
    sys.stdout.buffer.write(table.getvalue().encode())  # a node's name must keep every letter
    sys.stdout.flush()


async def _browse(
    section: "OpcUaSource", root: str | None, match: str, limit: int
) -> list["Variable"]:
    from fnmatch import fnmatchcase

    from boilermon.sources.opcua.browsing import browse_variables
    from boilermon.sources.opcua.connection import Connector
    from boilermon.sources.opcua.session import resolve, standard_node

    found, count, pattern = [], 0, f"*{match.lower()}*"
    async with Connector(section).connected() as session:
        start = standard_node("ObjectsFolder")
        if root:
            start = resolve(section.node_named(root), await session.get_namespace_array())
        async for variable in browse_variables(session, start):
            if (count := count + 1) > limit:
                print(f"Stopped at {limit:,} variables; see --root and --limit.", file=sys.stderr)
                break
            texts = (variable.node, variable.path, variable.description)
            if any(fnmatchcase(text.lower(), pattern) for text in texts):
                found.append(variable)
    return found


def _section(target: str, name: str | None, folder: Path, **options: Any) -> "OpcUaSource":
    from boilermon.config.loading import validate_table
    from boilermon.config.site.opcua import OpcUaSource

    keys = {key: value for key, value in options.items() if value}
    if "://" in target:
        files = {key: folder / file for key, file in _FILES.items()}
        table = {"kind": "opcua", "endpoint": target, **files, **keys}
        return validate_table(OpcUaSource, table, Path("the command line"))
    if keys:
        raise InputError(f"--{next(iter(keys))} goes with an endpoint. {target} has its own key.")
    return _configured(Path(target), name)


def _configured(site: Path, name: str | None) -> "OpcUaSource":
    from boilermon.config import load_config
    from boilermon.config.site.opcua import OpcUaSource

    sources = {s.name: s for s in load_config(site).sources if isinstance(s, OpcUaSource)}
    found = [source for source in sources.values() if name in (None, source.name)]
    if len(found) != 1:
        hint = did_you_mean(name or "", sources)
        raise InputError(f"{site}: --source must name one of its OPC UA sources. {hint}")
    return found[0]


def _run(work: Coroutine[Any, Any, Result]) -> Result:
    """A server that cannot be used is exit code 1, as with ``check --connect``."""
    import asyncio
    import logging

    from asyncua.ua.uaerrors import UaError

    from boilermon.daemon.logs import configure_logging
    from boilermon.sources.live import SourceProblem, describe_error

    configure_logging(logging.WARNING)
    try:
        return asyncio.run(work)
    except (SourceProblem, UaError, OSError) as error:
        print(f"error: {_printable(describe_error(error))}", file=sys.stderr)
        raise typer.Exit(1) from None


def _confirm(path: Path) -> None:
    if path.exists():
        print(f"Beware: {path} holds another certificate.")
    if not sys.stdin.isatty():
        raise InputError(
            "Nothing is trusted yet. Compare the fingerprint with the one that the server itself "
            "shows, and give it as --fingerprint."
        )
    typer.confirm("Is that the fingerprint that the server itself shows?", abort=True)


def _show(shown: "Certificate") -> None:
    from boilermon.sources.opcua.certificates import fingerprint, thumbprint, uri_of

    for name, text in {
        "Subject": shown.subject.rfc4514_string(),
        "Issuer": "itself" if shown.issuer == shown.subject else shown.issuer.rfc4514_string(),
        "URI": uri_of(shown) or "none",
        "Valid": f"{shown.not_valid_before_utc:%Y-%m-%d} to {shown.not_valid_after_utc:%Y-%m-%d}",
        "SHA-256": fingerprint(shown),
        "SHA-1": thumbprint(shown),
    }.items():
        print(f"  {name:8} {_printable(text)}")


def _printable(text: str) -> str:
    """What a server says must not steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _write(path: Path, content: bytes, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        path.replace(path.with_name(f"{path.name}.previous"))
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        file.write(content)
