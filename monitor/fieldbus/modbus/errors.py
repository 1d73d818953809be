"""The ways in which a read fails."""


class ReadError(Exception):
    """The text is shown to the user as part of a sentence."""


class LinkDownError(ReadError):
    """The socket or port cannot be used."""


class HungUpError(LinkDownError):
    """The other end closed the connection while a request was waiting for its reply."""


class NoAnswerError(ReadError):
    """The unit is silent, or its gateway says so."""


class OtherReplyError(NoAnswerError):
    """On RTU, replies to other requests of ours came instead of the answer."""

    def __init__(self, text: str, units: set[int]) -> None:
        super().__init__(text)
        self.units = units  # that sent them


class RefusedError(ReadError):
    """The unit is there, but does not give these registers."""

    def __init__(self, text: str, *, smaller_may_work: bool) -> None:
        super().__init__(text)
        self.smaller_may_work = smaller_may_work


class MisfitError(RefusedError):
    """The reply has another function code or length than the request asked for."""

    def __init__(self, shape: bytes) -> None:
        super().__init__("the reply has the wrong length or kind", smaller_may_work=True)
        self.shape = shape


class ShiftedError(ReadError):
    """The replies belong to earlier requests, so the values read before are in doubt too."""
