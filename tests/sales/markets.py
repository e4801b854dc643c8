"""Small random sales with random combinations of rules, and values so close together that ties are everywhere."""

from tests.sales.definitions import Sale


def cancelling_bids(draw, goods, low):
    """Two bids, a negative one where they meet, and one above that: a valid list of two goods."""
    one, other = draw.sample(goods, 2)
    a, b, rise, units = draw.randint(low + 2, 5), draw.randint(low + 2, 5), draw.randint(1, 2), draw.randint(1, 2)
    rows = [
        (1, a, draw.randint(low + 1, b - 1)),
        (1, draw.randint(low + 1, a - 1), b),
        (-1, a, b),
        (1, a + rise, b + rise),
    ]
    return [{"quantity": sign * units, "values": {one: first, other: second}} for sign, first, second in rows]


def _valuation(draw, kind, goods, low, lowest_wins):
    def amounts():
        return {good: draw.randint(low, low + 4) for good in draw.sample(goods, draw.choice([1, len(goods)]))}

    def rows(field, most):
        return [{"quantity": draw.randint(1, 3), field: amounts()} for _ in range(draw.randint(1, most))]

    limit = {"limit": draw.randint(1, 3)} if draw.random() < 0.3 else {}
    if kind == "unit-demand":
        return {"kind": kind, "values": amounts()}
    if kind == "marginals":
        lists = {good: sorted((draw.randint(low, 5) for _ in range(3)), reverse=not lowest_wins) for good in amounts()}
        return {"kind": kind, "marginals": lists, **limit}
    if kind == "offers":
        return {"kind": kind, "offers": rows("costs", 2)}
    if kind == "two-sided":
        return {"kind": "offers", "offers": rows("costs", 1), "bids": rows("values", 1)}
    if kind == "groups":
        inner = {"goods": goods[:1], "marginals": [draw.randint(1, 2)]}
        return {"kind": kind, "groups": [{"goods": goods, "marginals": [3, draw.randint(1, 3)], **limit}, inner]}
    if kind == "negative" and len(goods) > 1:
        bids = cancelling_bids(draw, goods, 0)
        if lowest_wins:
            bids = [bid | {"values": {good: 8 - value for good, value in bid["values"].items()}} for bid in bids]
        return {"kind": "bids", "bids": bids + rows("values", 1)[: draw.randint(0, 1)], **limit}
    return {"kind": "bids", "bids": rows("values", 3), **limit}


def _good(draw, name, reserves, sellers):
    if draw.random() < 0.25:
        steps = [{"units": draw.randint(1, 2), "reserve": reserve} for reserve in draw.sample(reserves, 2)]
        return {"name": name, "supply_curve": steps}
    return {"name": name, "supply": draw.randint(0 if sellers else 1, 4), "reserve": draw.choice(reserves[:2])}


def random_sale(draw, *families):
    """A market with its rules in it. `families` are any of: lowest, below-zero, sellers, negative, tables."""
    lowest_wins, sellers = "lowest" in families, "sellers" in families
    low = -3 if "below-zero" in families else 0 if lowest_wins or sellers else 1
    names = list("abc"[: draw.choice([1, 2, 2, 2, 3])])
    reserves = [low + 5, low + 3, low + 2] if lowest_wins else [min(low, 0), min(low, 0) + 1, low + 2]
    market = {"goods": [_good(draw, name, reserves, sellers) for name in names]}
    kinds = ["unit-demand", "bids", "bids", "marginals"]
    kinds += ["offers", "offers", "offers", "two-sided"] * sellers + ["negative"] * 3 * ("negative" in families)
    if not families or families == ("tables",):
        kinds.append("groups")
    chosen = [draw.choice(kinds) for _ in range(draw.randint(2, 4))] + ["offers"] * sellers
    market["bidders"] = [
        {"name": f"b{number}", "valuation": _valuation(draw, kind, names, low, lowest_wins)}
        for number, kind in enumerate(chosen)
    ]
    if "groups" not in chosen and draw.random() < 0.4:
        market["demand_cap"] = "none"
    if lowest_wins:
        market["wins"] = "lowest"
    for bidder, kind in zip(market["bidders"], chosen, strict=True):
        if "tables" in families and kind in ("bids", "marginals") and draw.random() < 0.6:
            values = Sale(market | {"demand_cap": "none", "bidders": [bidder]}).values[bidder["name"]]
            table = [{"bundle": dict(zip(names, x, strict=True)), "value": value} for x, value in values.items()]
            bidder["valuation"] = {"kind": "table", "table": table}
    if draw.random() < 0.35:
        market["max_units"] = "50%" if sum(Sale(market).supply) > 1 and draw.random() < 0.3 else draw.randint(1, 3)
    if "negative" not in chosen and draw.random() < 0.25:
        draw.choice(market["goods"])["max_units"] = draw.randint(1, 2)
    market["ties"] = draw.choice(["lottery", "pro-rata", "pro-rata"])
    market["payments"] = draw.choice(["uniform", "uniform", "vcg", "vcg" if sellers else "pay-as-bid"])
    return market
