"""The ways in which a read fails."""


class ReadError(Exception):
    """The text is a clause for the user."""


class LinkDownError(ReadError):
    """The socket or port cannot be used."""


class HungUpError(LinkDownError):
    """It was closed from the other end while a question was open."""


class NoAnswerError(ReadError):
    """The unit is silent, or its gateway says so."""


class RefusedError(ReadError):
    """The unit is there, but does not give these registers."""

    def __init__(self, text: str, *, smaller_may_work: bool) -> None:
        super().__init__(text)
        self.smaller_may_work = smaller_may_work
