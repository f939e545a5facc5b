"""Holds the rules of every server that quatshade starts.

A server listens on this machine only, unless it is told otherwise. Every address starts with a random token. It
serves no files, and its pages may talk to nothing but itself.
"""

import hmac
import re
import secrets
import socket
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from quatshade.errors import InputError

HTML = "text/html; charset=utf-8"

_CONTENT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:; connect-src 'self'"
)
_SECRET_BYTES = 16

# For example: 0.0.0.0, my-laptop:8000 or [::1]:8000
_LISTEN_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[0-9a-fA-F:]+)\]|(?P<host>[\w.-]+))(?::(?P<port>\d{1,5}))?")
_MAX_PORT = 65535
_DOCUMENTATION_ADDRESS = ("192.0.2.1", 9)
"""An address that is reserved for examples, and so lies outside any local network."""


def new_secret() -> str:
    return secrets.token_urlsafe(_SECRET_BYTES)


def matches_secret(given: str, secret: str) -> bool:
    """Compare in constant time, so that the speed of a refusal gives nothing away."""
    return hmac.compare_digest(given.encode(), secret.encode())


class PrivateHandler(BaseHTTPRequestHandler):
    """Answers one request. A subclass starts each of its methods by calling `authorised_route`."""

    server: "PrivateServer"
    timeout = 20  # seconds, after which a stalled connection is dropped
    disable_nagle_algorithm = True  # each job is a round trip, which buffering would delay

    def log_message(self, *_: Any) -> None:
        """Print nothing. The base class would log every request to standard error."""

    def authorised_route(self) -> str | None:
        """Return the part of the path after the token. If the token is wrong, refuse the request and return None."""
        token, slash, route = self.path.removeprefix("/").partition("/")
        if slash and matches_secret(token, self.server.token):
            return route
        self.respond(HTTPStatus.FORBIDDEN, b"Open the whole address that quatshade printed.")
        return None

    def begin_response(self, status: HTTPStatus, content_type: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Security-Policy", _CONTENT_POLICY)
        self.send_header("Cache-Control", "no-store")
        self.send_header("Referrer-Policy", "no-referrer")
        self.send_header("X-Content-Type-Options", "nosniff")

    def respond(self, status: HTTPStatus, body: bytes = b"", content_type: str = "text/plain") -> None:
        self.begin_response(status, content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def _network_address() -> str:
    """Return this machine's address on its network. Connecting a UDP socket picks a route, and sends nothing."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe, suppress(OSError):
        probe.connect(_DOCUMENTATION_ADDRESS)
        return str(probe.getsockname()[0])
    return socket.gethostname()


class PrivateServer(ThreadingTCPServer):
    """Listens for requests that carry its token. `url` is the address to open."""

    daemon_threads = True
    block_on_close = False
    allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")  # on Windows it would share the port

    def __init__(self, handler: type[PrivateHandler], listen: str | None = None) -> None:
        address = _LISTEN_ADDRESS.fullmatch("127.0.0.1" if listen is None else str(listen))
        if address is None or int(address["port"] or 0) > _MAX_PORT:
            example = "such as 0.0.0.0 or 10.0.0.5:8000"
            raise InputError(f"--listen takes an address of this machine, {example}; got {listen!r}")
        host, port = address["ipv6"] or address["host"], int(address["port"] or 0)  # with 0, the system chooses
        self.token = new_secret()
        self.address_family = socket.AF_INET6 if address["ipv6"] else socket.AF_INET
        try:
            super().__init__((host, port), handler)
        except (OSError, UnicodeError, TypeError) as error:
            reason = getattr(error, "strerror", error)
            place = listen or host
            raise InputError(f"cannot listen on {place}: {reason}; give a free port, on this machine") from None
        host, port = self.socket.getsockname()[:2]
        self.is_loopback = host == "::1" or host.startswith("127.")
        if host in ("0.0.0.0", "::"):  # these mean every interface, and no browser can open them
            host = _network_address()
        elif address["ipv6"]:
            host = f"[{host}]"
        self.url = f"http://{host}:{port}/{self.token}/"

    def handle_error(self, *_: Any) -> None:
        """Print nothing. A tab may hang up at any time, and that is no error of the server's."""
