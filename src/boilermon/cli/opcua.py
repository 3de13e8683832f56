"""``boilermon opcua``: sets up the certificates of a secure connection, and lists tags."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.terminal import printable
from boilermon.core.errors import InputError

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

    from boilermon.sources.opcua.commissioning import ServerCertificate

app = typer.Typer(
    help="Create the client certificate, trust a server's certificate, and list its tags.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_PASSWORD_VARIABLE = "BOILERMON_OPCUA_PASSWORD"

Target = Annotated[
    str,
    typer.Argument(metavar="TARGET", help="A site file, or an endpoint like opc.tcp://host:4840."),
]
SourceName = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The source to use, if the site file has several."),
]
Folder = Annotated[
    Path,
    typer.Option(
        metavar="DIR",
        help="With an endpoint: the folder of boilermon.der, boilermon.pem and server.der.",
    ),
]
Security = Annotated[
    str | None,
    typer.Option(metavar="MODE", help="With an endpoint: encrypt (the default), sign or none."),
]
Policy = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="With an endpoint: the security policy. Default: Basic256Sha256."
    ),
]


@app.command()
def certificate(
    target: Annotated[
        Path,
        typer.Argument(
            metavar="[TARGET]", help="A site file that names the two files, or a folder for them."
        ),
    ] = Path(),
    source: SourceName = None,
    uri: Annotated[
        str | None, typer.Option(help="The application URI. Default: urn:HOST:boilermon.")
    ] = None,
    years: Annotated[int, typer.Option(min=1, max=30, metavar="N", help="Years of validity.")] = 5,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace existing files, keeping them as *.previous.")
    ] = False,
) -> None:
    """Create boilermon's client certificate and its private key."""
    from boilermon.sources.opcua.commissioning import create_client_certificate

    created = create_client_certificate(target, source, uri, years, replace=replace)
    _print_certificate(created.certificate)
    print(f"\nWrote {created.path} and its key {created.key_path}.")
    print("Add the certificate to the server's list of trusted clients.")


@app.command()
def trust(
    target: Target,
    source: SourceName = None,
    folder: Folder = Path(),
    security: Security = None,
    policy: Policy = None,
    fingerprint: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEX",
            help="The SHA-256 or SHA-1 fingerprint, read on the server itself. Repeat for each "
            "server.",
        ),
    ] = None,
) -> None:
    """Show a server's certificate, and trust it if you confirm its fingerprint."""
    from boilermon.sources.opcua.commissioning import select_source, trust_servers

    section = select_source(target, source, folder, security=security, policy=policy)
    with _exit_on_server_error():
        paths = trust_servers(section, fingerprint or (), show=_print_server, confirm=_confirm)
    for path in paths:
        print(f"Trusted: {path}")


@app.command()
def browse(
    target: Target,
    source: SourceName = None,
    folder: Folder = Path(),
    security: Security = None,
    policy: Policy = None,
    username: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"With an endpoint: the login. The password is read from {_PASSWORD_VARIABLE}.",
        ),
    ] = None,
    root: Annotated[
        str | None, typer.Option(metavar="NODE", help="The node to start from.")
    ] = None,
    match: Annotated[
        str,
        typer.Option(
            metavar="PATTERN",
            help="List only variables whose node, path or description matches, such as '10HAH*'.",
        ),
    ] = "",
    limit: Annotated[
        int, typer.Option(min=1, metavar="N", help="Stop after examining this many variables.")
    ] = 100_000,
) -> None:
    """List a server's variables as CSV. The `node` column is the value for a tag's `node` key."""
    from boilermon.sources.opcua.commissioning import run_request, select_source
    from boilermon.sources.opcua.listing import format_csv, search_variables

    login = {"username": username, "password": {"env": _PASSWORD_VARIABLE}} if username else {}
    section = select_source(target, source, folder, security=security, policy=policy, **login)
    with _exit_on_server_error():
        variables, is_truncated = run_request(search_variables(section, root, match, limit))
    if is_truncated:
        print(f"Stopped at {limit:,} variables. Use --root, or raise --limit.", file=sys.stderr)
    # UTF-8 whatever the console's code page, because node names must be exact.
    sys.stdout.buffer.write(format_csv(variables).encode())
    sys.stdout.flush()


@contextmanager
def _exit_on_server_error() -> Iterator[None]:
    """Exit with code 1 if the server cannot be used, as ``check --connect`` does."""
    import logging

    from boilermon.daemon.logs import configure_logging
    from boilermon.sources.live import SourceProblem

    configure_logging(logging.WARNING)
    try:
        yield
    except SourceProblem as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(1) from None


def _confirm(server: "ServerCertificate") -> None:
    if server.path.exists():
        print(f"Warning: {server.path} holds a different certificate, which would be replaced.")
    if not sys.stdin.isatty():
        raise InputError(
            "Nothing was trusted. Read the certificate's fingerprint on the server itself, and "
            "give it as --fingerprint."
        )
    typer.confirm("Does this fingerprint match the one shown on the server itself?", abort=True)


def _print_server(server: "ServerCertificate") -> None:
    from boilermon.sources.opcua.certificates import certificate_uri

    print(f"Certificate of {server.endpoint}:")
    _print_certificate(server.certificate)
    if server.application_uri != (uri := certificate_uri(server.certificate)):
        print(
            f"Warning: the server's application URI is {server.application_uri!r}, but its "
            f"certificate has {uri!r}."
        )


def _print_certificate(shown: "Certificate") -> None:
    from boilermon.sources.opcua.commissioning import describe_certificate

    for name, text in describe_certificate(shown).items():
        print(f"  {name:8} {printable(text)}")
