"""A message, and its form for each service, in which users' text stays text."""

import re
from typing import Any, Literal, NamedTuple

from monitor.records import Severity

Tone = Literal[Severity, "cleared"]
_TYPES = {"critical": "failure", "warning": "warning", "advisory": "info", "cleared": "success"}
# Apprise sends these plain text, which they show as Markdown all the same.
_ALWAYS_MARKDOWN = ("NotifyDiscord", "NotifyGuilded", "NotifyMattermost", "NotifyZulip")
_WEBHOOKS = ("NotifyJSON", "NotifyForm")
# Only what has an effect, since some apps show the backslash. A _ within a word has none.
_MARKUP = re.compile(
    r"[\\`*~<>\[\]{}|#]|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)|^[-+=]|(?<=^\d)[.)](?= )"
)
_MENTION = re.compile(r"(?<!\w)@(?=\w)")
_NODE = re.compile(r"\[[\w.-]+\] ")


class Message(NamedTuple):
    tone: Tone
    title: str
    body: str
    link: str | None = None


def escape_markdown(line: str) -> str:
    r"""
    >>> print(escape_markdown("oil_temp_high on *Saw* [1](x) _2_"))
    oil_temp_high on \*Saw\* \[1\](x) \_2\_
    """
    return _MENTION.sub("@\N{ZERO WIDTH SPACE}", _MARKUP.sub(r"\\\g<0>", line))


def arguments_for(service: Any, message: Message) -> dict[str, Any]:
    """Of the `notify` of one of Apprise's services."""
    name, form = type(service).__name__, service.resolve_format("text")
    title, link = message.title, message.link
    body = f"{message.body}\n{link}" if link else message.body
    if form == "markdown" or name in _ALWAYS_MARKDOWN:
        # Apprise would leave the title as it is, and break the link with its escapes.
        start = node.end() if (node := _NODE.match(title)) else 0
        title = title[:start] + escape_markdown(title[start:])
        lines = [escape_markdown(line.strip()) for line in message.body.splitlines() if line]
        if link:
            lines.append(f"[{escape_markdown(link)}]({link})" if form == "markdown" else link)
        body = ("\n\n" if form == "markdown" else "\n").join(lines)
    elif form == "html":
        body = service.escape_html(body, convert_new_lines=True, whitespace=False)
        # A title of its own, such as a mail's subject, is plain text.
        if service.title_maxlen <= 0 or name in _WEBHOOKS:
            title = service.escape_html(title, whitespace=False)
    return {
        "title": title,
        "body": body,
        "notify_type": _TYPES[message.tone],
        "body_format": form,
        "body_passthrough": False,  # with the format, this says that it is converted already
    }
