"""Changes the data in a YAML text, and leaves all else as it was typed: comments, order, layout and spelling."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from tads.errors import BadValueError, InputError
from tads.files.yaml_file import EventComposer, YamlFile, key_of, readable_forms
from tads.files.yaml_text import flow

_LINE_END = re.compile("\r\n|[\r\n\x85\u2028\u2029]")


class _Splice(NamedTuple):
    start: int
    end: int
    text: str = ""


class _Entry(NamedTuple):
    """An item of a list, or a key with its value. `start` is that of its dash or key."""

    start: int
    end: int
    node: yaml.Node
    key: yaml.Node | None = None


def file_of(path: Path, text: str) -> YamlFile:
    """As `YamlFile.of_text`, but a text that has only comments has no data."""
    return YamlFile.of_text(path, text) if re.search(r"^[^\S\n]*[^\s#]", text, re.MULTILINE) else YamlFile(path)


def edited(text: str, data: dict[str, Any]) -> str:
    """The text with that data in it. Raises BadValueError if that would change anything else."""
    old, new = file_of(Path(), text).data, _as_text(data)
    editor = _Editor(text)
    for start, end, insert in sorted(editor.splices(old, new), key=lambda each: each[:2])[::-1]:
        text = text[:start] + insert.replace("\n", editor.line_end) + text[end:]
    try:
        is_right = file_of(Path(), text).data == new
    except InputError:
        is_right = False
    if not is_right:
        cause = "this part of the file is shared by an alias, or written in a way that cannot be changed in place"
        raise BadValueError(cause, "Change it in a text editor.")
    return text


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _as_text(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_text, value))
    return value if isinstance(value, str) else flow(value)


class _Composer(EventComposer):
    """An alias is a node of its own here, so that it is changed where it stands."""

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        if not self.check_event(yaml.AliasEvent):
            return super().compose_node(parent, index)
        event = self.get_event()
        return yaml.ScalarNode("alias", "*", event.start_mark, event.end_mark)


class _Editor:
    def __init__(self, text: str) -> None:
        ends = list(_LINE_END.finditer(text))
        self._text, self.line_end = text, "\r\n" if "\r\n" in text else "\n"
        self._starts = [0, *(each.end() for each in ends), len(text)]
        self._ends = [*(each.start() for each in ends), len(text)]
        self._root: yaml.Node | None = None
        for self._tab_width, form in readable_forms(text):
            for loader in (getattr(yaml, "CBaseLoader", yaml.BaseLoader), yaml.BaseLoader):
                try:
                    self._root = _Composer(loader(form)).get_single_node()
                    return
                except yaml.YAMLError:
                    continue

    def splices(self, old: dict[str, Any], new: dict[str, Any]) -> Iterator[_Splice]:
        """In the order of the text."""
        if self._root is None:
            lead = "\n" * bool(self._text and not self._text.endswith(("\n", "\r")))
            lines = "".join(f"{_block(key, value, is_top=True)}\n" for key, value in new.items())
            yield _Splice(len(self._text), len(self._text), lead + lines.lstrip("\n"))
        else:
            yield from self._in_collection(self._root, old, new)

    def _at(self, mark: Any) -> int:
        if mark.line >= len(self._ends):
            return len(self._text)
        start = self._starts[int(mark.line)]
        line = self._text[start : self._ends[mark.line]]
        if "\t" not in line:
            return start + int(mark.column)
        columns = accumulate(
            line, lambda at, c: at + (self._tab_width - at % self._tab_width if c == "\t" else 1), initial=0
        )
        return start + sum(column < int(mark.column) for column in columns)

    def _end(self, node: yaml.Node) -> int:
        """Of its last character. The parser lets a block run on to the next thing."""
        if _is_a_block(node):
            return self._end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
        end = self._at(node.end_mark)
        return len(self._text[:end].rstrip()) if getattr(node, "style", None) in ("|", ">") else end

    def _line_around(self, at: int) -> tuple[int, int, int]:
        """Where it starts, where it ends, and where the next starts."""
        line = bisect_right(self._starts, at, hi=len(self._ends)) - 1
        return self._starts[line], self._ends[line], self._starts[line + 1]

    def _entries(self, node: yaml.Node) -> list[_Entry]:
        if isinstance(node, yaml.MappingNode):
            return [_Entry(self._at(key.start_mark), self._end(value), value, key) for key, value in node.value]
        entries = []
        for item in node.value:
            start = self._at(item.start_mark)
            entries.append(
                _Entry(self._text.rindex("-", 0, start) if _is_a_block(node) else start, self._end(item), item)
            )
        return entries

    def _in_value(self, entry: _Entry, old: Any, new: Any, is_top: bool) -> Iterator[_Splice]:
        node = entry.node
        if old == new and flow(old) == flow(new):
            return
        if isinstance(node, yaml.CollectionNode) and type(old) is type(new) and node.value and new:
            yield from self._in_collection(node, old, new)
        elif entry.key and (_is_a_block(node) or not node.value):
            text = _block("", new, is_top).partition(":")[2]
            yield _Splice(self._text.index(":", self._at(entry.key.end_mark)) + 1, entry.end, text)
        else:
            yield _Splice(self._at(node.start_mark), entry.end, flow(new))

    def _in_collection(self, node: yaml.Node, old: Any, new: Any) -> Iterator[_Splice]:
        entries, is_top = self._entries(node), node is self._root and _is_a_block(node)
        if isinstance(new, dict):
            keys = [each.key.value.strip() for each in entries if each.key]
            keys = [str(key_of(key)) for key in keys] if node is self._root else keys
            ours, theirs = _keys_to_compare(keys, old, new)
            entries = [entries[keys.index(key)] for key in ours]
            olds, news = [old.get(key) for key in ours], [new.get(key) for key in theirs]
            texts = [_block(key, value, is_top) for key, value in zip(theirs, news, strict=True)]
        else:
            ours, theirs, olds, news = list(map(flow, old)), list(map(flow, new)), old, new
            texts = [f"- {each}" if _is_a_block(node) else each for each in theirs]
        for _, first, last, from_new, to_new in SequenceMatcher(None, ours, theirs, autojunk=False).get_opcodes():
            paired = min(last - first, to_new - from_new)
            for own, other in zip(range(first, first + paired), range(from_new, to_new), strict=False):
                if (key := entries[own].key) and ours[own] != theirs[other]:
                    yield _Splice(entries[own].start, self._at(key.end_mark), flow(theirs[other]))
                yield from self._in_value(entries[own], olds[own], news[other], is_top)
            if first + paired < last:
                yield from self._without(node, entries, first + paired, last)
            if from_new + paired < to_new:
                yield self._with(node, entries, first + paired, texts[from_new + paired : to_new])

    def _without(self, node: yaml.Node, entries: Sequence[_Entry], first: int, last: int) -> Iterator[_Splice]:
        """A comment at the end of its line goes with an entry. One on a line of its own stays."""
        starts = [self._line_around(each.start)[0] for each in entries[first:last]]
        if _is_a_block(node) and not self._text[starts[0] : entries[first].start].strip():
            yield from (
                _Splice(start, self._line_around(e.end)[2])
                for start, e in zip(starts, entries[first:last], strict=True)
            )
        elif last < len(entries):
            yield _Splice(entries[first].start, entries[last].start)
        else:
            yield _Splice(entries[first - 1].end, entries[-1].end)

    def _with(self, node: yaml.Node, entries: Sequence[_Entry], place: int, texts: Sequence[str]) -> _Splice:
        first = entries[0].start
        indent = re.sub(r"\S", " ", self._text[self._line_around(first)[0] : first])
        between = f"\n{indent}" if _is_a_block(node) else ", "
        if not place:
            return _Splice(first, first, "".join(each.lstrip("\n") + between for each in texts))
        at = self._line_around(entries[place - 1].end)[1] if _is_a_block(node) else entries[place - 1].end
        return _Splice(at, at, "".join(between + each for each in texts))


def _keys_to_compare(typed: list[str], old: dict[str, Any], new: dict[str, Any]) -> tuple[list[str], list[str]]:
    """The keys that stand in the text, and those that should. Neither has a merge, or a key that stays empty."""
    ours = [key for key in typed if key in old or key in new]
    theirs = [key for key in new if key in typed or new[key] != old.get(key)]  # not those that a merge brings
    for key in (each for each in ours if each not in old):  # it gets its value where it stands
        theirs.remove(key)
        before = (theirs.index(each) for each in reversed(ours[: ours.index(key)]) if each in theirs)
        theirs.insert(next(before, -1) + 1, key)
    return (ours, theirs) if ours else (typed[-1:], [*typed[-1:], *theirs])


def _is_a_block(node: yaml.Node) -> bool:
    return isinstance(node, yaml.CollectionNode) and not node.flow_style


def _block(key: str, value: Any, is_top: bool) -> str:
    """A key with its value. At the top of a file, a list or a table of entries gets a line for each."""
    if is_top and isinstance(value, list) and value and not isinstance(value[0], str):
        return f"\n{flow(key)}:" + "".join(f"\n  - {flow(each)}" for each in value)
    if is_top and isinstance(value, dict) and value and all(isinstance(each, dict) for each in value.values()):
        return f"\n{flow(key)}:" + "".join(f"\n  {flow(name)}: {flow(each)}" for name, each in value.items())
    return f"{flow(key)}: {flow(value)}"
