"""The replies that may still come, on a line whose replies keep their order."""

from monitor.fieldbus.modbus.request import Request

_MAX_OWED = 32  # No gateway stores more, and a dead unit must not fill the memory.


class Backlog:
    """It errs on the safe side: a reply counts as owed until a later one has surely come."""

    def __init__(self) -> None:
        self.owed: list[Request | None] = []  # oldest first; None may be any request

    def expect(self, request: Request) -> None:
        self.owed.append(request)
        del self.owed[:-_MAX_OWED]

    def suspect(self, replies: int) -> None:
        """Allows for that many replies of unknown origin."""
        self.owed[:0] = [None] * (replies - self.owed.count(None))

    def may_give(self, shape: bytes | None) -> bool:
        """Whether an owed reply may have this shape. Without one, whether any is owed."""
        return any(_fits(request, shape) for request in self.owed)

    def origins(self, asked: Request, shape: bytes | None) -> set[Request | None]:
        """The requests that a reply to `asked` may really answer. An exception has no shape.

        >>> backlog, oil, power = Backlog(), Request(1, "input", 0, 1), Request(1, "input", 9, 1)
        >>> backlog.expect(oil)
        >>> [len(backlog.origins(power, power.shape)) for _ in range(2)]
        [2, 1]
        """
        self.owed.append(asked)
        fitting = [index for index, request in enumerate(self.owed) if _fits(request, shape)]
        origins = {self.owed[index] for index in fitting}
        del self.owed[: fitting[0] + 1 if fitting else -_MAX_OWED]
        return origins


def _fits(request: Request | None, shape: bytes | None) -> bool:
    return shape is None or request is None or request.shape == shape
