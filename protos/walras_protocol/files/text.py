"""From a file to its text, however it was saved, and back again without ever leaving half a file."""

import codecs
import os
import re
import unicodedata
from contextlib import nullcontext
from itertools import islice, pairwise
from pathlib import Path
from typing import BinaryIO

from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_FILE_BYTES

# The marks of UTF-32 begin like those of UTF-16, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN_SIGNS = "€£¥¢\xa0–—‘’“”„«»°§©®™·•…×²³½¼¾ºª¿¡"
_SIGNS_BESIDE_LETTERS = "€\xa0–—‘’“”«»°®™·…²ºª"


class UnknownEncodingError(InputError):
    """The file is in a code page that cannot be told from its bytes."""


def read_bytes(path: Path, stream: BinaryIO | None = None) -> bytes:
    """All of a file, or of a stream that messages call by that path, unless it is past the limit."""
    try:
        with nullcontext(stream) if stream else path.open("rb") as file:
            size = 0 if stream else os.fstat(file.fileno()).st_size
            # A pipe claims to have no size.
            data = b"" if size > MAX_FILE_BYTES else file.read(-1 if size else MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB.")
    return data


def decode(data: bytes, path: Path, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """The text of a file. A byte-order mark outranks `encoding`.

    Bytes that are not Unicode are read as Windows-1252 only if that gives Western words, and `notes` hears of it.
    """
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {quote(known or '')}. Examples are cp1252 and shift_jis.") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = max(data.count(b"\n", 0, start), data.count(b"\r", 0, start)) + 1
        if known:
            raise InputError(f"{path}, line {line}: this is not {known} text.") from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            _accept_as_western(text, f"{path}, line {line}", notes)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file.")
    # DOS ends a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if text.startswith("```"):
        # Pasted from a Markdown page, with its fence. The lines keep their numbers.
        text = re.sub(r"\A```\w*", "", text.rstrip()).removesuffix("```")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty.")
    return text


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where the zero bytes fall."""
    sample = data[:4096]
    zeros = [sample[offset::4].count(0) for offset in range(4)]
    if sum(zeros) * 8 <= len(sample):
        return None
    if sum(zeros) * 8 > len(sample) * 5:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"


def _accept_as_western(text: str, place: str, notes: list[str] | None) -> None:
    words = [
        text[max(found.start() - 1, 0) : found.end() + 1]
        for found in islice(re.finditer(r"[^\x00-\x7f]+", text), 10_000)
    ]
    if not all(map(_looks_western, words)):
        raise UnknownEncodingError(f"{place}: the text is not UTF-8, and its code page is unclear. Save it as UTF-8.")
    if notes is not None:
        letters = "".join(sorted({c for word in words for c in word if not c.isascii()}))
        notes.append(
            f"{place}: read as Windows-1252, which gives {quote(letters)}. --encoding names another code page."
        )


def _looks_western(word: str) -> bool:
    """Other code pages, misread, give runs of accents, capitals after small letters and signs inside words."""
    accented = [c for c in word if not c.isascii() and c not in _WESTERN_SIGNS]
    if len(accented) > 2 or any(unicodedata.category(c) not in ("Ll", "Lu") or c in "ƒŸ" for c in accented):
        return False
    for left, right in pairwise(word):
        if left.islower() and right.isupper():
            return False
        for sign, letter in (left, right), (right, left):
            if sign in _WESTERN_SIGNS and sign not in _SIGNS_BESIDE_LETTERS and letter.isalpha():
                return False
    return True


def write_bytes(data: bytes, path: Path) -> None:
    """Write the whole file or leave the old one as it was."""
    draft = None
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)
            return
        target = path.resolve()
        draft = target.with_name(f".{os.urandom(8).hex()}.part")
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            file.write(data)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    finally:
        if draft and os.path.lexists(draft):
            draft.unlink()
