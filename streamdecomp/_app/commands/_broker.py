"""The flags for an MQTT source."""

from __future__ import annotations

import functools
import os
from typing import Any

import click

from streamdecomp._app.commands._modelling import Command
from streamdecomp._app.runner.address import PASSWORD, Address, is_url
from streamdecomp._app.runner.broker import BrokerOptions

_PEM = click.Path(exists=True, dir_okay=False)
_FLAGS: dict[str, dict[str, Any]] = {
    "publish": {"metavar": "TOPIC", "help": "MQTT: also publish each row as JSON to TOPIC/KEY."},
    "client_id": {"metavar": "NAME", "help": "MQTT: client name. By default one is made up."},
    "tls_ca": {"type": _PEM, "help": "MQTT: authority to trust in place of the system's."},
    "tls_cert": {"type": _PEM, "help": "MQTT: client certificate."},
    "tls_key": {"type": _PEM, "help": "MQTT: its private key, if that is in a file of its own."},
}


def broker_options(command: Command) -> Command:
    """Add the MQTT flags to a command, which gets them as one argument, `broker`."""

    @functools.wraps(command)
    def with_broker(*args: Any, **kwargs: Any) -> Any:
        given = {name: kwargs.pop(name) for name in _FLAGS}
        given["publish"] = given["publish"] and given["publish"].rstrip("/")
        return command(*args, broker=BrokerOptions(**given), **kwargs)

    for name, details in reversed(_FLAGS.items()):
        click.option(f"--{name.replace('_', '-')}", **details)(with_broker)
    return with_broker


def read_address(source: str, options: BrokerOptions, *, strict: bool) -> Address | None:
    """The broker that SOURCE names, if it names one, checked against the flags."""
    if not is_url(source):
        if options != BrokerOptions():
            raise click.UsageError("--publish, --client-id and --tls-* need an MQTT source")
        return None
    try:
        address = Address.parse(source)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    publish = options.publish
    faults = {
        "--strict is for files and pipes: a bad message would stop every restart too": strict,
        "--tls-* need an mqtts:// URL": not address.tls
        and (options.tls_ca or options.tls_cert or options.tls_key),
        "--tls-key needs --tls-cert": options.tls_key and not options.tls_cert,
        f"${PASSWORD} needs a user, as in mqtt://USER@HOST/TOPIC": os.environ.get(PASSWORD)
        and address.user is None,
        "--publish needs a topic without + or #": publish is not None
        and (not publish or "+" in publish or "#" in publish),
        "--publish must lie outside the subscribed topic, whose messages would all be taken for "
        "results": publish and address.pattern.startswith(f"{publish}/"),
    }
    for message, applies in faults.items():
        if applies:
            raise click.UsageError(message)
    return address
