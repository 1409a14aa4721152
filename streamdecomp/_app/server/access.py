"""Where the server listens, and whom it answers."""

from __future__ import annotations

import base64
import contextlib
import hmac
import ipaddress
import re
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

TOKEN = "STREAMDECOMP_SERVE_TOKEN"
"""The environment variable that holds the token."""
SHORTEST_TOKEN = 16

_ADDRESS = re.compile(r"(?:(?:\[([^\[\]]+)\]|([^:\[\]]+)):)?([0-9]{1,5})")
_HOST = re.compile(r"(?:\[([^\[\]]+)\]|([^:\[\]]+))(?::[0-9]*)?")


@dataclass(frozen=True)
class Access:
    """An address to listen on, and the rules that go with it."""

    host: str
    port: int
    token: str | None = field(default=None, repr=False)

    @classmethod
    def read(cls, address: str, environment: Mapping[str, str]) -> Self:
        """Check `[HOST:]PORT`. Any host but a loopback one needs a token in the environment."""
        found = _ADDRESS.fullmatch(address)
        if found is None or int(found[3]) > 65_535:
            raise ValueError(
                f"--serve {address} is not [HOST:]PORT; write it like 8000, 0.0.0.0:8000 or "
                "[::1]:8000"
            )
        host, token = found[1] or found[2] or "127.0.0.1", environment.get(TOKEN, "").strip()
        make = 'make one with: python -c "import secrets; print(secrets.token_urlsafe())"'
        if not token and not _is_loopback(host):
            raise ValueError(
                f"--serve {address} may be reached from other machines, so it needs a token in "
                f"${TOKEN}; {make}"
            )
        if token and not re.fullmatch(f"[!-~]{{{SHORTEST_TOKEN},}}", token):
            raise ValueError(
                f"${TOKEN} must be {SHORTEST_TOKEN} or more ASCII letters, digits or signs; {make}"
            )
        # The name is not looked up, since nothing says that the answer would be loopback.
        return cls(
            "127.0.0.1" if host.lower() == "localhost" else host, int(found[3]), token or None
        )

    def listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server((self.host, self.port), family=family)
        except OSError as error:
            reason = str(error.strerror).partition(" (while")[0]
            raise ValueError(
                f"cannot serve on {self.url(self.port)}: {reason}; give --serve another address, "
                "or the port 0 for any free one"
            ) from None

    def url(self, port: int) -> str:
        return (
            f"http://[{self.host}]:{port}/" if ":" in self.host else f"http://{self.host}:{port}/"
        )

    def knows_host(self, header: str) -> bool:
        """On loopback, only a loopback name may be asked for, which defeats DNS rebinding."""
        found = _HOST.fullmatch(header)
        return not _is_loopback(self.host) or bool(found and _is_loopback(found[1] or found[2]))

    def admits(self, authorization: str) -> bool:
        """The token may come as a bearer token, or as the password that a browser asks for."""
        if self.token is None:
            return True
        scheme, _, credentials = authorization.partition(" ")
        given = credentials.strip().encode() if scheme.lower() == "bearer" else b""
        if scheme.lower() == "basic":
            with contextlib.suppress(ValueError):
                given = base64.b64decode(credentials).partition(b":")[2]
        return hmac.compare_digest(given, self.token.encode())


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
