"""What a heading says its column holds, and how plainly it says so.

A heading is read as a phrase. "Bid price (EUR)" and "How many units?" are plainly about a price and a quantity. "Price
Hall" and "Volume 2" only mention one, and are more likely the names of goods.
"""

import functools
import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum

from walras.files.cells.vocabulary import FILLERS, ROLES, Role

# Of several words in a heading, the earliest here gives its meaning: a "bidder's price" is a price.
_PRECEDENCE: tuple[Role, ...] = (
    *("remark", "budget", "stamp", "reserve", "trait", "label", "side", "cost", "price", "quantity", "measure"),
    *(
        "pieces",
        "supply",
        "time",
        "id",
        "amount",
        "limit",
        "total",
        "seller",
        "good",
        "bidder",
        "name",
        "money",
        "most",
        "least",
    ),
)
_COUNTS = {"quantity", "measure", "pieces"}
_PREPOSITIONS = ("for", "of", "in", "at", "to", "by", "de", "du", "del", "pro")
_QUESTION = re.compile(r"\?\W*$|^(how|what|which|please|enter)\b.* .* ", re.IGNORECASE)
_CODE = re.compile(r"([A-Za-z]{0,4})[-_ ]?([0-9]+)")
_PUNCTUATION = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]")
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")


class Plainness(IntEnum):
    """How much of a heading is about its role."""

    MENTION = 0
    SUBJECT = 1
    WHOLE = 2


@dataclass(frozen=True)
class Meaning:
    """A heading, understood as far as it can be."""

    role: Role | None = None
    plainness: Plainness = Plainness.MENTION
    words: tuple[str, ...] = ()
    own: tuple[str, ...] = ()
    """The words that are not in the vocabulary, as those of a name would be."""

    def says(self, *roles: Role) -> bool:
        """Whether the heading is about one of these, and does not just mention it."""
        return self.role in roles and self.plainness > Plainness.MENTION

    def mentions(self, *roles: Role) -> bool:
        return any(_role(word) in roles for word in self.words)


def fold(text: str) -> str:
    """A heading without its case, spacing, punctuation or unit."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", text).casefold())


def loosely(name: str) -> str:
    """What is left of a name when the ways of typing it are taken away."""
    plain = unicodedata.normalize("NFKC", name).casefold().replace("\u200b", "")
    return " ".join(plain.split()).rstrip(".")


def is_question(heading: str) -> bool:
    """Whether it is put to a person, as in a form."""
    return bool(_QUESTION.search(_BRACKETS.sub("", heading)))


@functools.lru_cache(2**12)
def meaning(heading: str) -> Meaning:
    """The heading as a phrase, less its unit and whatever follows "per"."""
    if code := _CODE.fullmatch(heading):
        # A table may have a hundred thousand goods with such names.
        words = tuple(filter(None, [code[1].lower(), code[2]]))
        return Meaning(_role(words[0]), Plainness.MENTION, words, words)
    if re.fullmatch(r"\s*(#|№|Unnamed: \d+)\s*", heading):
        return Meaning("id", Plainness.WHOLE, ("no",))
    heading = heading[:200]
    unit = " ".join(round or square for round, square in _BRACKETS.findall(heading))
    phrase, *per = re.split(r"(?i)(?<=.)[ _]per[ _]|/(?=\w+\W*$)", _BRACKETS.sub(" ", heading), maxsplit=1)
    words = words_in(phrase)
    own = tuple(word for word in words if not _role(word) and word not in FILLERS)
    if len(words) > 1 and re.search(r"[ _-][Aa]\s*$", phrase):
        own += ("a",)
    role = _subject(words)
    if role in (None, "amount", "money") and (measured := _by_unit(heading, unit, bool(per))):
        return Meaning(measured, Plainness.SUBJECT if role or not own else Plainness.MENTION, words, own)
    if role is None:
        return Meaning(None, Plainness.MENTION, words, own)
    # A "budget room" is a room.
    names_a_good = role in ("price", "cost", "budget", "time") and ROLES.get(words[-1]) == "good"
    names_a_good &= len(words) > 1 and not set(words) & set(_PREPOSITIONS)
    if is_question(heading):
        plainness = Plainness.SUBJECT
    elif role in ("money", "most") or names_a_good or any(len(word) == 1 or word.isdigit() for word in own):
        plainness = Plainness.MENTION
    elif not own:
        plainness = Plainness.WHOLE
    else:
        # The subject of an English phrase is its last word, or the last before a preposition.
        head = next((words[n - 1] for n, word in enumerate(words) if n and word in _PREPOSITIONS), None)
        head = head or next(word for word in reversed(words) if word not in FILLERS)
        plainness = Plainness.SUBJECT if _role(head) else Plainness.MENTION
    return Meaning(role, plainness, words, own)


def words_in(text: str) -> tuple[str, ...]:
    """The words of `BidPrice`, `bid_price`, `bidprice` or `Gebotspreis`, in lower case and without accents."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text.replace("#", " no ")).casefold()
    return tuple(part for word in re.findall(r"[^\W\d_]+|\d+", text) for part in _parts(word))


@functools.lru_cache(2**12)
def _parts(word: str) -> tuple[str, ...]:
    if not _role(word) and word not in FILLERS:
        for cut in range(3, len(word) - 1):
            left, right = word[:cut], word[cut:]
            if (_role(left) or left in ("unit", "full")) and _role(right) and (len(right) > 2 or right in ("id", "nr")):
                return left, right
    return (word,)


def _role(word: str) -> Role | None:
    if word in ROLES or len(word) < 4:
        return ROLES.get(word)
    return ROLES.get(word[:-3] + "y" if word.endswith("ies") else word.removesuffix("s"))


def _subject(words: tuple[str, ...]) -> Role | None:
    """Some pairs of words mean what neither does alone."""
    roles, text = set(map(_role, words)), " ".join(words)
    counted = re.search(r"\b(how many|(number|no|num|nr) of)\b|^(num|n|no|nr) \w+s$", text)
    if "budget" in roles:
        return "budget"
    if roles & {"price", "cost", "amount", "quantity"}:
        if "total" in roles and not ("total" in words and roles <= {"total", *_COUNTS}):
            return "total"
        if "least" in roles:
            return "least" if roles & _COUNTS else "reserve"
        if {"face", "par", "nominal", "notional"} & set(words):
            return "quantity"
    elif "least" in roles and (counted or roles & {*_COUNTS, "good"}):
        return "least"
    elif roles & {"most", "limit"} and (counted or roles & {"good", "pieces", "limit"}):
        return "limit"
    if counted:
        return "quantity"
    if "how much" in text and not roles & {"price", "cost", *_COUNTS}:
        return "amount"
    # An identifier has its word last, as in "order no", unless it is a short one. A "key account" is none.
    if words and _role(words[-1]) != "id" and not {"id", "no", "nr", "numero", "codigo", "unnamed"} & set(words):
        roles.discard("id")
    if roles & {"id", "name"} and not roles & {"price", "cost", "trait", "label", "remark", "quantity"}:
        if "good" in roles:
            return "good"
        if "id" in roles:
            return "id"
    if "good" in roles and "time" in roles:
        return "good"
    return next((role for role in _PRECEDENCE if role in roles), None)


def _by_unit(heading: str, unit: str, per: bool) -> Role | None:
    """`€/MWh` is the unit of a price, and `MWh` that of a quantity."""
    measures = [word for word in words_in(unit) if _role(word) in _COUNTS or word == "t"]
    if (per or re.search(r"/|\bper\b", unit)) and (
        re.search(r"[$€£¥]", heading) or any(_role(word) in ("money", "amount") for word in words_in(heading))
    ):
        return "price"
    return "quantity" if measures else None
