"""The address guard, on strings and against a receiver of our own. No test looks up a name."""

import socket

import pytest

from pvassay import InputError
from pvassay_ingestion.notices.addresses import check_url, is_public
from pvassay_ingestion.notices.failure import Undelivered
from pvassay_ingestion.notices.webhook import new_signing_secret, send_webhook
from tests.support.monitoring import Plant, Receiver
from tests.support.server import refused

PRIVATE = """127.0.0.1 10.1.2.3 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1 0.0.0.0 224.0.0.1 192.0.0.192
255.255.255.255 ::1 :: fe80::1%eth0 fd00::1 fec0::1 ff0e::1 ::ffff:127.0.0.1 ::10.0.0.1 64:ff9b::10.0.0.1
2002:7f00:1:: 2001::1"""


def test_only_addresses_on_the_internet_are_public():
    assert [address for address in PRIVATE.split() if is_public(address)] == []
    assert all(map(is_public, ["93.184.215.14", "2606:2800:220:1::1", "::ffff:93.184.215.14"]))


@pytest.mark.parametrize(
    "host",
    ["localhost", "a.LOCALHOST.", "127.1", "2130706433", "0x7f000001", "[::ffff:10.0.0.1]", "10.0.0.1:8080"],
)
def test_every_spelling_of_a_private_host_is_refused_unless_allowed(host):
    with pytest.raises(InputError, match="PVASSAY_ALLOW_PRIVATE_WEBHOOKS"):
        check_url(f"http://{host}/hook", allow_private=False)
    check_url(f"http://{host}/hook", allow_private=True)


@pytest.mark.parametrize(
    "url",
    [
        "",
        "file:///x",
        "http://",
        "http://a:b@portal.example",
        "http://x:99999",
        "http://a..b",
        "http://a\r\nb",
    ],
)
def test_a_malformed_url_is_refused(url):
    with pytest.raises(InputError, match="url must be"):
        check_url(url, allow_private=True)


def test_the_api_refuses_loopback_by_default(api):
    with Receiver() as receiver:
        assert "loopback" in refused(
            Plant(api).send("POST", "webhooks", {"url": receiver.url, "enabled": False}), 422
        )


def test_a_name_is_resolved_once_checked_and_sent_to_that_address(monkeypatch):
    asked = []

    def resolve(host, port, *_, **__):
        asked.append(host)
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", port))]

    with Receiver().open() as receiver:
        monkeypatch.setattr(socket, "getaddrinfo", resolve)
        notice = f"http://portal.example:{receiver.port}/hook", new_signing_secret(), "msg_1", b"{}"
        with pytest.raises(Undelivered, match="loopback"):
            send_webhook(*notice, allow_private=False)
        assert receiver.requests == []

        asked.clear()
        receiver.status = 307
        with pytest.raises(Undelivered, match="Redirects are not followed"):
            send_webhook(*notice, allow_private=True)
    assert [headers["Host"] for _, headers, _ in receiver.requests] == [f"portal.example:{receiver.port}"]
    assert asked.count("portal.example") == 1
