"""The `streamdecomp` command."""

from __future__ import annotations

import click

from streamdecomp._app.commands._compile import compile_kernels
from streamdecomp._app.commands._decompose import decompose
from streamdecomp._app.commands._demo import demo
from streamdecomp._app.commands._errors import PoliteGroup
from streamdecomp._app.commands._evaluate import evaluate
from streamdecomp._app.commands._forecast import forecast
from streamdecomp._app.commands._run import run


@click.group(cls=PoliteGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="streamdecomp", message="%(package)s %(version)s")
def main() -> None:
    """Split an unevenly spaced series into trend, seasonality and residual.

    \b
    Examples:
      streamdecomp demo
      streamdecomp run meter.csv --plot meter.png
      streamdecomp run 'mqtt://localhost/plant/#' --alarms --state plant.state
      streamdecomp forecast plant.state --horizon 1d
      streamdecomp decompose co2.csv --period 1y
    """


main.add_command(run)
main.add_command(decompose)
main.add_command(forecast)
main.add_command(evaluate)
main.add_command(demo)
main.add_command(compile_kernels)
