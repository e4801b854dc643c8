"""YAML, built straight from the parser's events.

PyYAML's own loaders turn `no` into False and `0.1` into a float, let a repeated key win, and recurse without limit.
"""

import functools
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from walras_protocol.errors import InputError, quote
from walras_protocol.files.values import MAX_DEPTH, TOO_DEEP, number_or_text
from walras_protocol.money import to_json

MAX_ALIASED_VALUES = 2_000_000
"""How many values a file's aliases may stand for, all together."""

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NESTED = (dict, list, tuple)
_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "null", "map", "seq")}
_MERGE = "<<"


def parse_yaml(text: str, path: Path) -> object:
    """The one document in the text. An error names its line."""
    try:
        return _Builder(text, path).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        cause = f"this is not valid YAML: {error.problem}"
        if error.context_mark and error.context_mark.line + 1 != line:
            cause += f", {error.context} from line {error.context_mark.line + 1}"
        if "nesting depth" in cause:
            cause = TOO_DEEP.removesuffix(".")
        if re.match(r" *\t", "".join(text.split("\n", line)[line - 1 : line])):
            cause = "YAML is indented with spaces, not tabs"
        raise InputError(f"{path}, line {line}: {cause}.") from None
    except yaml.YAMLError:
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise InputError(f"{path}, line {line}: YAML cannot hold this control character.") from None


class _Builder:
    """Turns events into values, and counts depth and aliases as it goes."""

    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self.next_event: Any = _Loader(text).get_event
        self.scalar = functools.lru_cache(2**16)(number_or_text)
        self.keys: dict[str, str] = {}
        self.anchors: dict[str, tuple[object, int, int]] = {}
        """Each anchor's value, with its size and its depth once aliases are expanded."""

        self.size = 0
        self.aliased = 0
        self.deepest = 0

    def error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.path}, line {event.start_mark.line + 1}: {cause}")

    def document(self) -> object:
        found = None
        while not isinstance(event := self.next_event(), yaml.StreamEndEvent):
            if isinstance(event, yaml.DocumentStartEvent):
                value = self.value(self.next_event(), 0)
                if found is None:
                    found = value
                elif value is not None:
                    raise self.error(event, "a second document starts here. Keep one to a file.")
        if found is None:
            raise InputError(f"{self.path}: the file is empty.")
        return found

    def value(self, event: Any, depth: int) -> object:
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self.alias(event, depth)
        if event.tag not in _TAGS:
            raise self.error(event, f"the tag {quote(event.tag)} has no meaning here.")
        size, deepest = self.size, self.deepest
        self.size, self.deepest = size + 1, depth
        value: object
        if kind is yaml.ScalarEvent:
            value = event.value
            if event.implicit[0]:
                value = None if value in ("", "~") else self.scalar(value)
        elif depth >= MAX_DEPTH:
            raise self.error(event, TOO_DEEP)
        elif kind is yaml.MappingStartEvent:
            value = self.mapping(depth + 1)
        else:
            value = self.sequence(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - size, self.deepest - depth
        if deepest > self.deepest:
            self.deepest = deepest
        return value

    def alias(self, event: Any, depth: int) -> object:
        if event.anchor not in self.anchors:
            raise self.error(event, f"the alias {quote(event.anchor)} has no finished anchor before it.")
        value, size, height = self.anchors[event.anchor]
        self.deepest = max(self.deepest, depth + height)
        self.size += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            raise self.error(event, f"aliases expand to more than the limit of {MAX_ALIASED_VALUES:,} values.")
        if self.deepest > MAX_DEPTH:
            raise self.error(event, TOO_DEEP)
        return value

    def sequence(self, depth: int) -> list[object]:
        items = []
        while type(event := self.next_event()) is not yaml.SequenceEndEvent:
            items.append(self.value(event, depth))
        return items

    def mapping(self, depth: int) -> dict[str, object]:
        mapping: dict[str, object] = {}
        merged: dict[str, object] = {}
        while type(event := self.next_event()) is not yaml.MappingEndEvent:
            key = self.key(event, depth)
            if key in mapping:
                raise self.error(event, f"{quote(key)} is given twice.")
            value = self.value(self.next_event(), depth)
            if key == _MERGE and not getattr(event, "style", None):
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise self.error(event, "only maps can be merged with <<.")
                    merged.update({name: item for name, item in source.items() if name not in merged})
            else:
                mapping[key] = value
        return merged | mapping if merged else mapping

    def key(self, event: Any, depth: int) -> str:
        if type(event) is yaml.ScalarEvent and not event.anchor:
            return self.keys.setdefault(event.value, event.value)
        key = self.value(event, depth)
        if not isinstance(key, str | int | Decimal):
            raise self.error(event, "a key must be a name, not a list or a map.")
        return f"{key:f}" if isinstance(key, Decimal) else str(key)


def find_line(text: str, keys: Sequence[str | int]) -> int | None:
    """The line that these keys and list positions lead to, or the last one on the way there. JSON will do as well."""
    events: Iterator[Any] = iter(_Loader(text).get_event, None)
    line = None
    try:
        node = next(event for event in events if isinstance(event, yaml.NodeEvent))
        for key in keys:
            if not isinstance(node, yaml.CollectionStartEvent):
                break
            for position, (first, value) in enumerate(_children(node, events)):
                if key == (position if first is value else getattr(first, "value", None)):
                    node, line = value, first.start_mark.line + 1
                    break
            else:
                break
    except (yaml.YAMLError, StopIteration, RecursionError):
        return None
    return line


def _children(parent: Any, events: Iterator[Any]) -> Iterator[tuple[Any, Any]]:
    """Each child's first event and that of its value. Moving on skips the child."""
    for first in events:
        if isinstance(first, yaml.CollectionEndEvent):
            return
        value = next(events, None) if isinstance(parent, yaml.MappingStartEvent) else first
        yield first, value
        if isinstance(value, yaml.CollectionStartEvent):
            for _ in _children(value, events):
                pass


def to_yaml(document: object) -> str:
    """Events go straight to the emitter, which is several times as fast as `yaml.dump` and keeps decimals exact."""
    events = chain(
        [yaml.StreamStartEvent(), yaml.DocumentStartEvent()],
        _events(document),
        [yaml.DocumentEndEvent(), yaml.StreamEndEvent()],
    )
    return str(yaml.emit(events, Dumper=_Dumper, allow_unicode=True, width=120))


def _events(value: object) -> Iterator[yaml.Event]:
    if not isinstance(value, _NESTED):
        yield _scalar_event(value)
        return
    is_map = isinstance(value, dict)
    children = list(chain.from_iterable(value.items()) if isinstance(value, dict) else value)
    flat = not any(isinstance(child, _NESTED) for child in children)
    yield (yaml.MappingStartEvent if is_map else yaml.SequenceStartEvent)(None, None, True, flow_style=flat)
    yield from map(_scalar_event, children) if flat else chain.from_iterable(map(_events, children))
    yield yaml.MappingEndEvent() if is_map else yaml.SequenceEndEvent()


@functools.lru_cache(2**14, typed=True)
def _scalar_event(value: object) -> yaml.Event:
    if not isinstance(value, str):
        return yaml.ScalarEvent(None, None, (True, False), "~" if value is None else to_json(value))
    # Text is quoted wherever another YAML reader would take it for something else.
    tag = yaml.resolver.Resolver().resolve(yaml.ScalarNode, value, (True, False))  # type: ignore[no-untyped-call]
    return yaml.ScalarEvent(None, None, (tag.endswith(":str") and not re.match(r"[-+.]?\d", value), True), value)
