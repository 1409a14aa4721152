"""Where a broker is, and how to be let in."""

from __future__ import annotations

import re
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

PASSWORD = "STREAMDECOMP_MQTT_PASSWORD"
"""The environment variable that holds the password."""


def is_url(source: str) -> bool:
    return re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", source) is not None


@dataclass(frozen=True, kw_only=True)
class Address:
    """A subscription: `mqtt[s]://[user@]host[:port]/topic`."""

    host: str
    port: int
    topic: str
    tls: bool = False
    user: str | None = None

    @classmethod
    def parse(cls, url: str) -> Address:
        """Read a URL. No error repeats it, since it may hold a password."""
        scheme, _, rest = url.partition("://")
        if scheme.lower() not in ("mqtt", "mqtts"):
            raise ValueError(
                f"{scheme}:// is not a source; give a file, - for standard input, or an mqtt:// or "
                "mqtts:// URL"
            )
        if re.match(r"[^/\[]*:(?!\d+/).*@", rest):
            raise ValueError(f"other users can see a password in the URL; put it in ${PASSWORD}")
        place, _, topic = rest.partition("/")  # by hand, since # is a wildcard here
        try:
            parts = urlsplit(f"//{place}")
            host, port = parts.hostname, parts.port
        except ValueError:
            host = port = None
        if not host or not topic or port == 0:
            raise ValueError("write the URL as mqtt://HOST[:PORT]/TOPIC, like mqtt://hub/plant/#")
        topic = unquote(topic)
        if not re.fullmatch(r"((\+|[^+#/\0]*)/)*([+#]|[^+#/\0]*)", topic):
            raise ValueError(
                f"the topic {topic!r} is not a valid filter: + stands for one whole level, and # "
                "for all that remain"
            )
        tls = scheme.lower() == "mqtts"
        user = unquote(parts.username) if parts.username else None
        return cls(host=host, port=port or (8883 if tls else 1883), topic=topic, tls=tls, user=user)

    @property
    def pattern(self) -> str:
        """The filter that topics match, without the prefix of a shared subscription."""
        return re.sub(r"^\$share/[^/]+/", "", self.topic)

    @property
    def has_wildcard(self) -> bool:
        return "+" in self.topic or "#" in self.topic

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
