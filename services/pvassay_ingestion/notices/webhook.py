"""Send a notice as a signed POST, after Standard Webhooks (standardwebhooks.com)."""

import base64
import hmac
import secrets
import socket
import ssl
import time
from functools import cache

import httpx

from pvassay_ingestion.notices.addresses import PRIVATE, is_public
from pvassay_ingestion.notices.failure import TIMEOUT_S, Undelivered

_PREFIX = "whsec_"
_ADDRESSES_TRIED = 3


def new_signing_secret() -> str:
    """Draw a webhook's secret."""
    return _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def signed_headers(secret: str, notice_id: str, timestamp: int, body: bytes) -> dict[str, str]:
    """Return the headers from which a receiver can tell that the body is ours, and recent."""
    key = base64.b64decode(secret.removeprefix(_PREFIX))
    digest = hmac.digest(key, f"{notice_id}.{timestamp}.".encode() + body, "sha256")
    return {
        "webhook-id": notice_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }


@cache
def tls_context() -> ssl.SSLContext:
    """Return a context that trusts what the system trusts."""
    return ssl.create_default_context()


def send_webhook(target: str, secret: str, notice_id: str, body: bytes, *, allow_private: bool) -> None:
    """POST to the very address that was checked, so that a name cannot change its meaning in between.

    No redirect is followed, no proxy is used, and the answer's body is not read.
    """
    url = httpx.URL(target)
    host = url.raw_host.decode("ascii")
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise Undelivered("The webhook's host name was not found.", unreachable=True) from None
    addresses = list(dict.fromkeys(str(entry[4][0]) for entry in found))
    if not allow_private and not all(map(is_public, addresses)):
        raise Undelivered(PRIVATE, unreachable=True)
    headers = {
        "Host": url.netloc.decode("ascii"),
        "Content-Type": "application/json",
        "User-Agent": "pvassay",
    }
    failure = "no address"
    with httpx.Client(
        verify=tls_context(), trust_env=False, timeout=TIMEOUT_S, follow_redirects=False
    ) as client:
        for address in addresses[:_ADDRESSES_TRIED]:
            try:
                with client.stream(
                    "POST",
                    url.copy_with(host=address),
                    content=body,
                    headers=headers | signed_headers(secret, notice_id, int(time.time()), body),
                    extensions={"sni_hostname": host},
                ) as response:
                    if response.is_success:
                        return
                    note = " Redirects are not followed." if response.is_redirect else ""
                    raise Undelivered(f"The receiver answered {response.status_code}.{note}")
            except httpx.HTTPError as error:
                failure = (
                    "its certificate is not trusted" if "CERTIFICATE" in str(error) else type(error).__name__
                )
                if not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
                    break
    raise Undelivered(f"The receiver could not be reached: {failure}.", unreachable=True)
