"""Users' text stays text. Nothing is sent: these are the pieces that a service would post."""

import pytest
from markdown_it import MarkdownIt

from monitor.notify.addresses import find_addresses, open_service
from monitor.notify.message import Message, arguments_for

NAME = "**Saw** _1_ [a](b) `c` <at>all</at> ~~d~~ &amp; \\ #2"
LINK = "https://example.com/#/gearbox/saw_1-a"
MESSAGE = Message("critical", f"[edge-1] oil_temp_high on {NAME}", f"- {NAME}\n1. two", LINK)
TELEGRAM = "tgram://123456789:abcdefg_hijklmnop/1/2"
SLACK = "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7/#a/#b"


def piece(url):
    service = open_service(url)
    (call,) = service._build_send_calls(**arguments_for(service, MESSAGE))
    return call


def tokens(markdown):
    return [t for block in MarkdownIt("js-default").parse(markdown) for t in block.children or ()]


@pytest.mark.parametrize("url", ["workflows://127.0.0.1/a/b", "json://127.0.0.1?format=markdown"])
def test_markdown_shows_what_was_written_and_one_link(url):
    call = piece(url)
    assert "oil_temp_high" in call["title"]
    assert [token.content for token in tokens(call["title"])] == [MESSAGE.title]
    body = tokens(call["body"])
    assert [t.content for t in body if t.content] == [f"- {NAME}", "1. two", LINK]
    assert [t.attrs["href"] for t in body if t.attrs] == [LINK]


@pytest.mark.parametrize("url", [TELEGRAM, SLACK, "json://127.0.0.1?format=html"])
def test_tags_are_escaped_once(url):
    body = piece(url)["body"]
    assert ("&lt;at&gt;all&lt;/at&gt;" in body, "<at>" in body, LINK in body) == (True, False, True)


@pytest.mark.parametrize("url", [TELEGRAM, SLACK, "ntfy://127.0.0.1/a/b?mode=private"])
def test_each_target_of_a_service_is_an_address(url):
    assert [to.label for to in find_addresses("x", url)] == ["target 1 of 2", "target 2 of 2"]
