"""Writes settings in the manual's layout, with one line per signal, which no TOML library does."""

import json
import re
from datetime import date, time
from typing import Any


def toml_text(document: dict[str, Any]) -> str:
    """
    >>> print(toml_text({"gearbox": [{"id": "a", "signals": {"running": {"address": 1}}}]}))
    [[gearbox]]
    id = "a"
    <BLANKLINE>
    [gearbox.signals]
    running = { address = 1 }
    <BLANKLINE>
    """
    blocks = []
    for name, content in document.items():
        is_list = isinstance(content, list)
        for table in content if is_list else [content]:
            inner = {key: value for key, value in table.items() if isinstance(value, dict)}
            plain = {key: value for key, value in table.items() if key not in inner}
            blocks.append([f"[[{name}]]" if is_list else f"[{name}]", *_pairs(plain)])
            blocks += [[f"[{name}.{_key(key)}]", *_pairs(value)] for key, value in inner.items()]
    return "\n".join("\n".join(block) + "\n" for block in blocks)


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return repr(float(value))
    # JSON's escapes are TOML's too, except that TOML also forbids a bare DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {toml_value(value)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
