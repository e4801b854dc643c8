"""Markets for the pages, each with prices that can be worked out by eye."""

from decimal import Decimal

MARKUP = ["</script><script>alert(1)", "<img src=x onerror=alert(2)>", "<b>a</b>&lt; %{x} $b$"]


def contested(values, tick=1):
    """Two bidders for each good and no other, so that it goes to the keener at the other's value."""
    bidders = [
        {"name": f"{who} {good}", "valuation": {"kind": "unit-demand", "values": {good: value}}}
        for good, price in values.items()
        for who, value in (("winner", price + 3 * tick), ("loser", price))
    ]
    return {"tick": tick, "goods": [{"name": good} for good in values], "bidders": bidders}


TWO_GOODS = contested({"north": 7, "south": 4})
HOSTILE = contested(dict(zip(MARKUP, (3, 5, 8), strict=True)))
WIDE = contested({f"lot {number}": number % 20 + 1 for number in range(3000)})

# 899999999999999 ticks of 1.01. No float has these digits.
VAST_PRICE = "908999999999998.99"
VAST = contested({"bonds": Decimal(VAST_PRICE)}, tick=Decimal("1.01"))
