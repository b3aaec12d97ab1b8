"""Writes values as YAML."""

import re
from collections.abc import Mapping

_PLAIN = re.compile(r"\w(?:[\w./+'-]|[ :](?=\w))*")
_NOTHING = ("null", "Null", "NULL")


def flow(value: object) -> str:
    """A value on one line, with quotes only where they are needed."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value + 0:.6f}".rstrip("0").removesuffix(".")  # adding 0 makes -0.0 into 0
    text = str(value)
    if (_PLAIN.fullmatch(text) and text not in _NOTHING) or re.fullmatch(r"-[\d.]+", text):
        return text
    escaped = re.sub(r'["\\]', r"\\\g<0>", text)
    return '"' + "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in escaped) + '"'
