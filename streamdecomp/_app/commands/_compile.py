"""`streamdecomp compile`: fill the cache of kernels before the first run."""

from __future__ import annotations

import time

import click
import numba


@click.command("compile", short_help="Compile now, so that no later run has to.")
def compile_kernels() -> None:
    """Compile all of the arithmetic now, on every core, so that no later run has to.

    Use it when you build a container image or set up a Spark executor. The code is kept beside the
    package, or in the folder that NUMBA_CACHE_DIR names. Later runs only need to read it.

    The code is made for this kind of processor. For an image that will run on others too, set
    NUMBA_CPU_NAME=generic both here and when it runs.

    \b
    Examples:
      streamdecomp compile
      NUMBA_CACHE_DIR=/opt/cache NUMBA_CPU_NAME=generic streamdecomp compile
    """
    from streamdecomp._app.rehearsal import compile_all
    from streamdecomp._core.jit import cache

    if numba.config.DISABLE_JIT:
        raise click.ClickException("NUMBA_DISABLE_JIT turns the compiler off; unset it")
    advice = "set NUMBA_CACHE_DIR to a folder that can be written and has a few MB free"
    if (folder := cache.writable_folder()) is None:
        raise click.ClickException(f"there is nowhere to keep the compiled code; {advice}")
    start = time.monotonic()
    compile_all()
    if cache.unkept:
        raise click.ClickException(f"the compiled code was not kept; {advice}")
    click.echo(f"ready after {time.monotonic() - start:.0f} s; the code is in {folder}", err=True)
