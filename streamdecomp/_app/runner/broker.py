"""The connection to an MQTT broker, through paho-mqtt."""

from __future__ import annotations

import contextlib
import os
import ssl
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from streamdecomp._app.readers import MAX_LINE, InputError
from streamdecomp._app.runner.address import PASSWORD, Address
from streamdecomp._app.runner.inbox import Delivery, Inbox
from streamdecomp._app.runner.outbox import Outbox, Result
from streamdecomp._base.extras import require

_PATIENCE = 20.0
"""Seconds to wait for the broker's first answer."""
_LULL = 0.5
"""Seconds without a message after which the broker has none waiting."""
_LONGEST_DELAY = 60.0
_LONGEST_STALL = 5.0
"""Seconds that new rows may wait for room in the outbox."""


@dataclass(frozen=True, kw_only=True)
class BrokerOptions:
    """The flags that concern a broker."""

    client_id: str | None = None
    publish: str | None = None
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None


class Broker:
    """Subscribes at QoS 1, reconnects with back-off, and acknowledges only when told to.

    Each connection has a client of its own, since paho would send a refused message again on
    every later connection of the same one. A keeper thread makes the clients, and publishes.
    """

    def __init__(
        self,
        address: Address,
        options: BrokerOptions,
        session: str | None,
        say: Callable[[str], None],
        *,
        resumes: bool = False,
    ) -> None:
        """Under a `session` name the broker keeps our messages. `resumes` says that it has one."""
        self.address, self.publishes = address, options.publish is not None
        self.outbox = Outbox(options.publish or "", say)
        self.epoch = 0
        """When the broker last began a new session for us, if it has since this process began."""
        self._options, self._session, self._say, self._resumes = options, session, say, resumes
        self._paho = require("paho.mqtt.client", "mqtt")
        self._tls = _tls_context(options) if address.tls else None
        self._inbox = Inbox()
        self._client: Any = None
        self._online = self._listening = False
        self._granted: int | None = None
        """The QoS of the subscription, once this connection has one."""
        self._refusal: str | None = None
        self._answered, self._ended = threading.Event(), threading.Event()
        self._closing, self._wake = threading.Event(), threading.Event()
        self._keeper = threading.Thread(target=self._keep, daemon=True)

    def connect(self) -> None:
        """Raise if the first attempt fails, as that is likely a mistake. Later ones are retried."""
        try:
            self._open()
        except ssl.SSLCertVerificationError as error:
            raise InputError(
                f"cannot trust {self.address}: {error.verify_message}; for a private authority, "
                "give its certificate with --tls-ca"
            ) from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"cannot connect to {self.address}: {reason}") from None
        self._keeper.start()
        if not self._answered.wait(_PATIENCE) or self._refusal:
            self.close()
            raise InputError(f"{self.address} {self._refusal or 'does not answer as a broker'}")

    def close(self) -> None:
        self._closing.set()
        self._wake.set()
        self._inbox.close()
        self._keeper.join(_PATIENCE)

    def deliveries(self) -> Iterator[list[Delivery]]:
        """Subscribe, and then give whatever has arrived, which may be nothing, for ever."""
        self._listening = True
        if self._online:
            self._client.subscribe(self.address.topic, qos=1)
        client, place = None, 0
        while self._refusal is None:
            taken = self._inbox.take(_LULL)
            place = place if taken else 0
            for i, each in enumerate(taken):
                if each.client is not client:
                    client, place = each.client, int(each.early)
                if place:
                    taken[i], place = each._replace(backlog=place), place + 1
            yield taken
        raise InputError(f"{self.address} {self._refusal}")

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
        for each in deliveries:
            if each.client is self._client and self._online:
                each.client.ack(each.message.mid, each.message.qos)

    def publish(self, results: Iterable[Result]) -> None:
        """Queue results. Confirmations come behind messages, so a full inbox ends any wait."""
        self.outbox.put(results)
        self._wake.set()
        self._wait(lambda: not self.outbox.is_full or self._inbox.is_full, _LONGEST_STALL)
        if self.outbox.is_full and self._granted is not None:
            self.outbox.spill(self._client)

    def settle(self, patience: float) -> None:
        """Give the broker some time to confirm all that was published."""
        self._wait(lambda: not self.outbox or self._inbox.is_full, patience)

    def stop_listening(self) -> None:
        """Let further messages pass unacknowledged, so that confirmations get through."""
        self._inbox.close()

    def _wait(self, done: Callable[[], bool], patience: float) -> None:
        deadline = time.monotonic() + patience
        while not done() and self._granted is not None and time.monotonic() < deadline:
            time.sleep(0.002)

    def _open(self) -> None:
        client = self._paho.Client(
            self._paho.CallbackAPIVersion.VERSION2,
            client_id=self._options.client_id or self._session or "",
            clean_session=self._session is None,
            manual_ack=True,
        )
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        client.max_inflight_messages_set(0)  # the outbox has its own limit
        if self.address.user is not None:
            client.username_pw_set(self.address.user, os.environ.get(PASSWORD))
        if self._tls is not None:
            client.tls_set_context(self._tls)
        client.connect(self.address.host, self.address.port)
        self._client = client
        self._ended.clear()
        client.loop_start()

    def _keep(self) -> None:
        delay = 1.0
        while True:
            if self._serve():
                delay = 0.1 if self.outbox.suspects else 1.0
            while not self._closing.wait(delay):
                delay = min(2 * delay, _LONGEST_DELAY)
                with contextlib.suppress(OSError):
                    self._open()
                    break
            else:
                return

    def _serve(self) -> bool:
        """Publish for as long as the connection lasts. Returns whether it ever worked."""
        while not self._ended.is_set() and not self._closing.is_set():
            self._wake.clear()
            if (qos := self._granted) is not None and not self.outbox.pump(self._client, qos):
                break
            self._wake.wait(0.002 if self.outbox and qos is not None else None)
        self._client.disconnect()
        self._client.loop_stop()
        worked, self._online, self._granted = self._online, False, None
        if worked and not self._closing.is_set():
            self._say(f"warning: lost the connection to {self.address}; trying again")
            self.outbox.connection_lost()
        return worked

    def _on_connect(self, client: Any, _: Any, flags: Any, reason: Any, __: Any) -> None:
        if not reason.is_failure:
            if not flags.session_present:
                self._begin_session()
            self._online, self._resumes = True, self._session is not None
            if self._listening:
                client.subscribe(self.address.topic, qos=1)
        elif self._answered.is_set():
            self._say(f"warning: {self.address} refused the connection: {reason}; trying again")
        else:
            self._refusal = f"refused the connection: {reason}; check the user and ${PASSWORD}"
        self._answered.set()

    def _begin_session(self) -> None:
        self.epoch = max(time.time_ns() // 1_000_000, self.epoch + 1)
        if self._resumes:
            self._say(
                f"warning: {self.address} has forgotten our session, so messages sent while we "
                "were away are lost; have it keep sessions on disk, and for longer"
            )

    def _on_subscribe(self, _: Any, __: Any, packet: int, reasons: list[Any], ___: Any) -> None:
        if reasons[0].is_failure:
            self._refusal = f"refused a subscription to {self.address.topic}"
            return
        self._granted = qos = min(reasons[0].value, 1)
        self._wake.set()
        self._say(f"subscribed to {self.address.topic} at {self.address}")
        if not qos:
            self._say(
                f"warning: {self.address} grants only QoS 0, so messages can be lost, and none "
                "are kept while we are away" + "; results go at QoS 0 too" * self.publishes
            )

    def _on_disconnect(self, client: Any, *_: Any) -> None:
        if not self._answered.is_set():
            hint = "it may need --tls-cert" if self.address.tls else "if it needs TLS, use mqtts://"
            self._refusal = f"closed the connection; {hint}"
            self._answered.set()
        if not self._ended.is_set():
            self._ended.set()
            client.disconnect()  # or paho would connect again by itself
        self._wake.set()

    def _on_message(self, client: Any, _: Any, message: Any) -> None:
        message.payload = message.payload[: MAX_LINE + 1]  # enough for the reader to refuse it
        early = self._granted is None
        self._inbox.put(Delivery(message, time.time(), client, self.epoch, early))


def _tls_context(options: BrokerOptions) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=options.tls_ca)
        if options.tls_cert is not None:
            context.load_cert_chain(options.tls_cert, options.tls_key)
    except OSError as error:
        raise InputError(f"cannot use the TLS files, which must be in PEM form: {error}") from None
    return context
