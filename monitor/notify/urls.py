"""Mistakes in a recipient's URL, and keeping it secret. No text here quotes any part of it."""

import re
from urllib.parse import unquote

HOW_TO_ENCODE = (
    "In a user name or password, write %23 for #, %3B for ;, %40 for @, %3A for :, %2F for /, "
    "%3F for ?, %26 for &, %25 for %, %5B for [, %5D for ] and %20 for a space."
)
# Other services have tokens in the host's place, in which a colon or an @ is right.
_WITH_LOGIN = re.compile(r"(?:mailto|json|form|xml)s?://([^/?#]*)(.*)", re.IGNORECASE | re.DOTALL)
_HOST = re.compile(r"(\[[^]]*\]|[^:]*)(:\d*)?")
_CUT_IN_QUERY = re.compile(r"[?&;]pass(?:word)?=[^&;]*[&;]+[^=&;]+(?:[&;]|$)", re.IGNORECASE)


def has_cut_password(url: str) -> bool:
    """Whether Apprise would read only a part of the password, or take it for the host.

    >>> has_cut_password("mailto://anna:ab#c@host"), has_cut_password("mailto://host?pass=c;d9")
    (True, True)
    >>> has_cut_password("mailto://anna:ab%23c@host:25?to=shift@example.com")
    False
    """
    if _CUT_IN_QUERY.search(url):
        return True
    if not (match := _WITH_LOGIN.match(url)):
        return False
    authority, rest = match.groups()
    login, _, host = authority.rpartition("@")
    if "@" in login or login.count(":") > 1:
        return True
    return "@" in rest and (rest.startswith("#") or not _HOST.fullmatch(host))


def remedy(url: str) -> str:
    """What to write in place of a URL that Apprise does not understand."""
    scheme = url.partition("://")[0].lower()
    if scheme in ("http", "https"):
        wanted = "jsons" if scheme == "https" else "json"
        return f"For a webhook, write {wanted}:// in place of {scheme}://, and keep the rest."
    if scheme in ("smtp", "smtps", "mail", "email"):
        return "For e-mail, begin with mailtos://, or with mailto:// for a server without TLS."
    sender = "E-mail needs a sender, as in ?from=ADDRESS. " if scheme.startswith("mailto") else ""
    return (
        "Give one URL, in the form that Apprise's manual shows for the service. "
        f"{sender}{HOW_TO_ENCODE}"
    )


def redact(text: str, url: str) -> str:
    """Any part of a URL may be the secret, even what stands in the host's place.

    >>> redact("login as anna with p@ss refused", "mailto://anna:p%40ss@example.com?from=me")
    'login as *** with *** refused'
    """
    values = re.sub(r"^\w+://|(?<=[?&;])[^=&;]*=", "", url)
    parts = {form for part in re.split(r"[/:@?&;#,]", values) for form in (part, unquote(part))}
    for part in sorted(filter(None, parts), key=len, reverse=True):
        # A short one is only hidden as a whole word, or nothing would stay readable.
        pattern = re.escape(part) if len(part) > 3 else rf"(?<!\w){re.escape(part)}(?!\w)"
        text = re.sub(pattern, "***", text, flags=re.IGNORECASE)
    return " ".join(text.split())
