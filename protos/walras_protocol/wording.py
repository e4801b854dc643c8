"""Numbers as people read them, in a terminal or on a page."""

from walras_protocol.money import Amount, decimal_places


def money(amount: Amount, places: int = 0) -> str:
    """An amount or a quantity with separators, every digit, and at least so many places, so that a column lines up."""
    if isinstance(amount, int):
        return f"{amount:,}" + ("." + "0" * places) * bool(places)
    return f"{amount:,.{max(places, decimal_places(amount))}f}"


def count(number: Amount, noun: str) -> str:
    """Such as "1 good" and "1,200 goods"."""
    return f"{money(number)} {noun}{'s' * (number != 1)}"
