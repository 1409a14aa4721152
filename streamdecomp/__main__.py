"""`python -m streamdecomp`, the same as the `streamdecomp` command."""

from streamdecomp._app.commands import main

if __name__ == "__main__":
    main(prog_name="streamdecomp")
