"""What YAML and JSON documents have in common: how deep they may go, and which scalars are numbers."""

import re
from decimal import Decimal

MAX_DEPTH = 32
TOO_DEEP = f"the file is nested more than {MAX_DEPTH} levels deep."

_PLAIN_NUMBER = re.compile(r"(?!-0$)-?(?:0|[1-9][0-9]{0,99})(\.[0-9]{1,100})?")


def number_or_text(text: str) -> int | Decimal | str:
    """A scalar is a number only if the number prints as it was typed."""
    if found := _PLAIN_NUMBER.fullmatch(text):
        return Decimal(text) if found[1] else int(text)
    return text
