"""The one way in and out for YAML and JSON.

A document is made of dicts with text keys, lists, text, None, ints and Decimals, and in JSON booleans. A scalar is a
number only if the number prints as it was typed, so `007`, `1e3` and YAML's `no` stay text and no name is ever changed.
"""

import functools
import json
import re
from collections import Counter
from pathlib import Path

from walras_protocol.errors import InputError, quote
from walras_protocol.files.text import decode, read_bytes, write_bytes
from walras_protocol.files.values import TOO_DEEP, number_or_text
from walras_protocol.money import to_json


def read_document(path: Path) -> object:
    """The document in a YAML or JSON file, however it was saved."""
    return parse_document(decode(read_bytes(path), path), path)


def parse_document(text: str, path: Path) -> object:
    """JSON if the path says so or the text parses as that, and otherwise YAML."""
    is_json = path.suffix.lower() == ".json"
    if is_json or re.match(r"\s*\{", text):
        try:
            return _parse_json(text, path)
        except json.JSONDecodeError as error:
            if is_json:
                place = f"{path}, line {error.lineno}, column {error.colno}"
                raise InputError(f"{place}: this is not valid JSON: {error.msg.removesuffix(' at')}.") from None

    from walras_protocol.files.yaml_documents import parse_yaml

    return parse_yaml(text, path)


def _parse_json(text: str, path: Path) -> object:
    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path}{_line_of_repeat(text)}: {quote(key)} is given twice.")
        return mapping

    try:
        return json.loads(
            text, object_pairs_hook=unique, parse_float=functools.lru_cache(2**16)(number_or_text), parse_constant=str
        )
    except RecursionError:
        raise InputError(f"{path}: {TOO_DEEP}") from None
    except json.JSONDecodeError:
        raise
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits, which is too large to stay exact.") from None


def _line_of_repeat(text: str) -> str:
    """Where the first JSON object to close with a repeated key repeats it. The json module does not tell."""
    open_objects: list[tuple[set[str], list[int]]] = []
    for token in re.finditer(r'("(?:[^"\\]|\\.)*+")(\s*:)?|[{}]', text):
        if token[0] == "{":
            open_objects.append((set(), []))
        elif token[0] == "}":
            if repeats := open_objects.pop()[1]:
                return f", line {text.count(chr(10), 0, repeats[0]) + 1}"
        elif token[2]:
            keys, repeats = open_objects[-1]
            if token[1] in keys:
                repeats.append(token.start())
            keys.add(token[1])
    return ""


def write_document(document: object, path: Path) -> None:
    """Write JSON if the path ends in .json, and otherwise YAML. Amounts keep their exact digits."""
    if path.suffix.lower() == ".json":
        text = to_json(document) + "\n"
    else:
        from walras_protocol.files.yaml_documents import to_yaml

        text = to_yaml(document)
    write_bytes(text.encode(), path)
