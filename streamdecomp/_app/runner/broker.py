"""The connection to an MQTT broker, through paho-mqtt."""

from __future__ import annotations

import contextlib
import os
import queue
import re
import ssl
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from streamdecomp._app.readers import InputError
from streamdecomp._app.runner.address import PASSWORD, Address
from streamdecomp._base.extras import require

_BACKLOG = 10_000
"""Messages that may wait in memory. Beyond that the broker has to hold them."""
_PATIENCE = 20.0
"""Seconds to wait for the broker's first answer."""


@dataclass(frozen=True, kw_only=True)
class BrokerOptions:
    """The flags that concern a broker."""

    client_id: str | None = None
    publish: str | None = None
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None


class Delivery(NamedTuple):
    """One of paho's messages, with when and on which connection it came."""

    message: Any
    arrived: float
    connection: int


class Broker:
    """Subscribes at QoS 1, reconnects with back-off, and acknowledges only when told to."""

    def __init__(
        self,
        address: Address,
        options: BrokerOptions,
        session: str | None,
        say: Callable[[str], None],
    ) -> None:
        """With a `session` name, the broker keeps messages while we are away."""
        self.address, self._options, self._say = address, options, say
        self.publishes = options.publish is not None
        self._paho = require("paho.mqtt.client", "mqtt")
        self._inbox: queue.Queue[Delivery | InputError] = queue.Queue(_BACKLOG)
        self._connection = self._published = self._confirmed = 0
        self._online = self._listening = False
        self._refusal: str | None = None
        self._answered, self._closing = threading.Event(), threading.Event()
        self._client = client = self._paho.Client(
            self._paho.CallbackAPIVersion.VERSION2,
            client_id=options.client_id or session or "",
            clean_session=session is None,
            manual_ack=True,
        )
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        client.on_publish = self._on_publish
        client.reconnect_delay_set(1, 60)
        if address.user is not None:
            client.username_pw_set(address.user, os.environ.get(PASSWORD))
        if address.tls:
            client.tls_set_context(_tls_context(options))

    def connect(self) -> None:
        """Raise if the first attempt fails, as that is likely a mistake. Later ones are retried."""
        try:
            self._client.connect(self.address.host, self.address.port)
        except ssl.SSLCertVerificationError as error:
            raise InputError(
                f"cannot trust {self.address}: {error.verify_message}; for a private authority, "
                "give its certificate with --tls-ca"
            ) from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"cannot connect to {self.address}: {reason}") from None
        self._client.loop_start()
        if not self._answered.wait(_PATIENCE) or self._refusal:
            self.close()
            raise InputError(f"{self.address} {self._refusal or 'does not answer as a broker'}")

    def close(self) -> None:
        self._closing.set()
        self._client.disconnect()
        self._client.loop_stop()

    def deliveries(self) -> Iterator[list[Delivery]]:
        """Subscribe, and then give whatever has arrived, for ever."""
        self._listening = True
        self._client.subscribe(self.address.topic, qos=1)
        while True:
            items = []
            with contextlib.suppress(queue.Empty):
                items.append(self._inbox.get(timeout=1))
                while len(items) < _BACKLOG:
                    items.append(self._inbox.get_nowait())
            if deliveries := [item for item in items if isinstance(item, Delivery)]:
                yield deliveries
            for item in items:
                if isinstance(item, InputError):
                    raise item

    def wanted(self, message: Any) -> bool:
        """False for a retained message, one of our own, or one of an earlier subscription."""
        try:
            topic = message.topic
        except UnicodeDecodeError:
            return False
        own = self.publishes and topic.startswith(f"{self._options.publish}/")
        matches = self._paho.topic_matches_sub(self.address.pattern, topic)
        return bool(matches and not own and not message.retain)

    def acknowledge(self, deliveries: list[Delivery]) -> None:
        for message, _, connection in deliveries:
            if connection == self._connection:  # on a later one, its number may be another's
                self._client.ack(message.mid, message.qos)

    def publish(self, key: str, text: str) -> None:
        # Brokers drop a client whose topic has a wildcard, a control or a non-character.
        level = "".join(c if c.isprintable() else "_" for c in re.sub("[+#]", "_", key))
        while self._online and self._published - self._confirmed > _BACKLOG > self._inbox.qsize():
            time.sleep(0.01)
        sent = self._client.publish(f"{self._options.publish}/{level}", text, qos=1)
        if sent.rc == self._paho.MQTT_ERR_QUEUE_SIZE:
            raise InputError(f"{self.address} does not confirm the results that are published")
        self._published += 1

    def settle(self, patience: float) -> bool:
        """Whether the broker has confirmed all that was published, or does so in time."""
        deadline = time.monotonic() + patience
        while self._confirmed < self._published and self._online and time.monotonic() < deadline:
            time.sleep(0.01)
        return self._confirmed >= self._published

    def _put(self, item: Delivery | InputError) -> None:
        while not self._closing.is_set():
            with contextlib.suppress(queue.Full):
                return self._inbox.put(item, timeout=0.2)
        return None

    def _on_connect(self, client: Any, _: Any, flags: Any, reason: Any, __: Any) -> None:
        self._online = not reason.is_failure
        if self._online and self._listening:
            client.subscribe(self.address.topic, qos=1)
        elif not self._online and self._answered.is_set():
            self._say(f"warning: {self.address} refused the connection: {reason}; trying again")
        elif not self._online:
            self._refusal = f"refused the connection: {reason}; check the user and ${PASSWORD}"
        self._answered.set()

    def _on_subscribe(self, _: Any, __: Any, packet: int, reasons: list[Any], ___: Any) -> None:
        if reasons[0].is_failure:
            self._put(InputError(f"{self.address} refused a subscription to {self.address.topic}"))
        else:
            self._say(f"subscribed to {self.address.topic} at {self.address}")

    def _on_disconnect(self, *_: Any) -> None:
        was_online, self._online = self._online, False
        self._connection += 1
        if was_online and not self._closing.is_set():
            self._say(f"warning: lost the connection to {self.address}; trying again")
        elif not self._answered.is_set():
            hint = "it may need --tls-cert" if self.address.tls else "if it needs TLS, use mqtts://"
            self._refusal = f"closed the connection; {hint}"
            self._answered.set()

    def _on_message(self, _: Any, __: Any, message: Any) -> None:
        self._put(Delivery(message, time.time(), self._connection))

    def _on_publish(self, *_: Any) -> None:
        self._confirmed += 1


def _tls_context(options: BrokerOptions) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=options.tls_ca)
        if options.tls_cert is not None:
            context.load_cert_chain(options.tls_cert, options.tls_key)
    except OSError as error:
        raise InputError(f"cannot use the TLS files, which must be in PEM form: {error}") from None
    return context
