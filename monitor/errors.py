"""The errors that reach a user as a sentence instead of a traceback."""

import difflib
from collections.abc import Iterable


class UserError(Exception):
    """Wrong input or settings (exit status 2). The text names place, cause and remedy."""


class OperationError(Exception):
    """Right input that could not be carried out (exit status 1), such as a port in use."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a name that is not among `choices`.

    >>> suggest("pcl", ["plc", "drives"])
    'Did you mean "plc"?'
    """
    names = sorted(choices)
    if close := difflib.get_close_matches(word.lower(), names, n=1):
        return f'Did you mean "{close[0]}"?'
    return f"Choose from: {', '.join(names)}." if names else "There are none."
