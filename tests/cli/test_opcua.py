import pytest
from typer.testing import CliRunner

from boilermon import InputError
from boilermon.cli import app
from boilermon.sources.opcua.certificates import fingerprint, load_certificate, load_identity
from tests.opcua_server import opcua_server
from tests.servers import free_port, small_plant


def opcua(*arguments):
    return CliRunner().invoke(app, ["opcua", *map(str, arguments)], catch_exceptions=False)


def test_a_site_file_says_where_certificates_go_and_none_is_replaced_unasked(tmp_path, monkeypatch):
    monkeypatch.setenv("KEY_PASSWORD", "for tests only")
    server, site = opcua_server(), tmp_path / "site.toml"
    keys = f"""
        [[sources]]
        kind = "opcua"
        endpoint = "{server.endpoint}"
        namespace = "urn:dcs"
        application_uri = "urn:plant:monitor"
        certificate = "pki/ours.pem"
        private_key = "pki/ours.key"
        private_key_password.env = "KEY_PASSWORD"
        server_certificate = "pki/dcs.der"
    """
    (source,) = small_plant(tmp_path, keys).sources
    theirs = load_certificate(server.certificates / "server.der")
    assert opcua("certificate", site).exit_code == 0
    assert opcua("trust", site, "--fingerprint", fingerprint(theirs)).exit_code == 0
    identity, key = load_identity(source), source.private_key.read_bytes()
    assert (identity.uri, identity.trusted) == ("urn:plant:monitor", {server.endpoint: theirs})
    assert b"ENCRYPTED" in key and source.private_key.stat().st_mode & 0o077 == 0
    with pytest.raises(InputError, match="--replace"):
        opcua("certificate", site)
    assert opcua("certificate", site, "--replace").exit_code == 0
    assert (tmp_path / "pki" / "ours.key.previous").read_bytes() == key
    assert load_identity(source).certificate != identity.certificate


def test_browse_finds_a_tag_and_keeps_the_servers_text_inert():
    server = opcua_server()
    server.write(space := server.namespace(), {"=draught\x1b[2J": -120.5, "other": 1.0})
    done = opcua("browse", server.endpoint, "--security", "none", "--match", f"{space}*DRAUGHT")
    assert done.stdout.splitlines() == [
        "node,path,type,value,unit,quality,history,description",
        f"nsu={space};s==draught [2J,'=draught [2J,Double,-120.5,,Good,no,'=draught [2J",
    ]


def test_browse_writes_utf_8_whatever_the_code_page():
    server = opcua_server()
    server.write(space := server.namespace(), {"przepływ": 1.0})
    words = ["opcua", "browse", server.endpoint, "--security", "none", "--match", space]
    done = CliRunner(charset="cp1252").invoke(app, words, catch_exceptions=False)
    assert "s=przepływ," in done.stdout_bytes.decode()


def test_an_unreachable_server_gives_a_one_line_error():
    done = opcua("browse", f"opc.tcp://127.0.0.1:{free_port()}", "--security", "none")
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (1, "", 1)
