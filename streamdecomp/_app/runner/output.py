"""The file or standard output that rows go to."""

from __future__ import annotations

from collections.abc import Sequence

from streamdecomp._app.runner.answers import NUMBERS, Answers, Format, header, lines
from streamdecomp._app.runner.linefile import LineFile


class Output:
    """Rows as lines of text."""

    def __init__(
        self, path: str | None, form: Format, *, keyed: bool, extra: Sequence[str] = ()
    ) -> None:
        self.file = LineFile(path, "--output", header(form, keyed, extra), self._reading)
        self._form, self._after_value = form, len([*NUMBERS[1:], "status", *extra])

    def start(self) -> None:
        self.file.start()

    def write(self, answers: Answers) -> None:
        self.file.write(lines(answers, self._form))

    def close(self) -> None:
        self.file.close()

    def _reading(self, line: bytes) -> bytes:
        """The key, the time and the value. No later cell holds a comma, in either format."""
        return line.rsplit(b",", self._after_value)[0]
