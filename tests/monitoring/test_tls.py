"""Notices over TLS, to servers of our own on loopback."""

import shutil
import socket
import ssl
import subprocess
from email.message import EmailMessage

import pytest

from pvassay_ingestion.notices.failure import Undelivered
from pvassay_ingestion.notices.mail import send_mail
from pvassay_ingestion.notices.webhook import new_signing_secret, send_webhook, tls_context
from pvassay_platform.settings import Settings
from tests.support.monitoring import Receiver, mail_server


@pytest.fixture
def certified(tmp_path, monkeypatch):
    """A server's context for portal.example, which the sender trusts. Every name stands for loopback."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -keyout key.pem -out cert.pem -addext"
    subprocess.run(
        [*command.split(), "subjectAltName=DNS:portal.example"], cwd=tmp_path, check=True, capture_output=True
    )
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))

    def loopback(host, port, *_, **__):
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", port))]

    monkeypatch.setattr(socket, "getaddrinfo", loopback)
    tls_context.cache_clear()
    yield context
    tls_context.cache_clear()


def test_a_webhooks_certificate_is_checked_against_its_name_not_its_address(certified):
    with Receiver() as receiver:
        receiver.socket = certified.wrap_socket(receiver.socket, server_side=True)
        receiver.open()
        notice = new_signing_secret(), "msg_1", b"{}"
        with pytest.raises(Undelivered, match="certificate"):
            send_webhook(f"https://other.example:{receiver.port}/", *notice, allow_private=True)
        send_webhook(f"https://portal.example:{receiver.port}/", *notice, allow_private=True)
    assert receiver.notices() == [{}]


def test_mail_goes_by_starttls_or_not_at_all(certified):
    message = EmailMessage()
    message["From"], message["To"] = "a@example.com", "b@example.com"
    with mail_server(tls_context=certified, require_starttls=True) as secure, mail_server() as plain:
        send_mail(Settings(smtp_host="portal.example", smtp_port=secure.port), message)
        with pytest.raises(Undelivered, match="STARTTLS"):
            send_mail(Settings(smtp_host="portal.example", smtp_port=plain.port), message)
    assert (len(secure.messages), plain.messages) == (1, [])
