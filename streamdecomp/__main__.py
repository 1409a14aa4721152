"""`python -m streamdecomp`, the same as the `streamdecomp` command."""

from streamdecomp._cli import main

if __name__ == "__main__":
    main(prog_name="streamdecomp")
