"""Keep webhooks out of the server's own network. Nothing here looks up a name or opens a connection."""

import socket
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, IPv6Network, ip_address

import httpx

from pvassay import InputError

PRIVATE = (
    "The webhook's host is a private, loopback or link-local address. Use a public one, or set "
    "PVASSAY_ALLOW_PRIVATE_WEBHOOKS."
)

_NAT64 = IPv6Network("64:ff9b::/96")
_GLOBAL_UNICAST = IPv6Network("2000::/3")


def is_public(address: str) -> bool:
    """Tell whether an IP address is on the internet. One that carries an IPv4 address is judged by that."""
    ip = ip_address(address.partition("%")[0])
    if isinstance(ip, IPv6Address):
        if carried := ip.ipv4_mapped or ip.sixtofour or (ip in _NAT64 and IPv4Address(int(ip) % 2**32)):
            return is_public(str(carried))
        return ip in _GLOBAL_UNICAST and ip.is_global
    return ip.is_global and not ip.is_multicast and ip.packed[:3] != b"\xc0\0\0"


def check_url(text: str, *, allow_private: bool) -> None:
    """Refuse a URL that is malformed, or plainly private. What a name stands for is checked at each send."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode("ascii").lower().rstrip(".")
        host.encode("idna")
        usable = url.scheme in ("http", "https") and host and 0 < (url.port or 1) < 2**16 and not url.userinfo
    except (httpx.InvalidURL, UnicodeError):
        usable = False
    if not usable:
        message = "url must be like https://portal.example/hook, with no user name or password."
        raise InputError(message, code="invalid_url", errors=[{"field": "url", "message": message}])
    literal = _literal(host)
    if not allow_private and (f".{host}".endswith(".localhost") or (literal and not is_public(literal))):
        raise InputError(PRIVATE, code="private_address", errors=[{"field": "url", "message": PRIVATE}])


def _literal(host: str) -> str | None:
    with suppress(ValueError):
        return str(ip_address(host.partition("%")[0]))
    with suppress(OSError, ValueError):  # the old spellings, such as 127.1 and 0x7f000001
        return socket.inet_ntoa(socket.inet_aton(host))
    return None
