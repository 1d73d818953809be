"""A fault that may last for weeks, and so is logged when it changes and not at every try."""

import logging

log = logging.getLogger(__name__)


class LastingProblem:
    def __init__(self, when_over: str) -> None:
        self.text: str | None = None
        self._when_over = when_over

    def report(self, text: str) -> None:
        if text != self.text:
            log.warning("%s", text)
        self.text = text

    def clear(self) -> None:
        if self.text:
            log.info("%s", self._when_over)
        self.text = None
