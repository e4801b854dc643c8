"""Small random markets, with values so close together that ties are everywhere."""

from hypothesis import strategies as st

from tests.enumeration import below, value_of

VALUES = st.integers(0, 6)
NETWORK_KINDS = ("unit-demand", "bids", "marginals", "groups")


def falling(most):
    return st.lists(VALUES, max_size=most).map(lambda values: sorted(values, reverse=True))


def limited(fields):
    return st.fixed_dictionaries(fields, optional={"limit": st.integers(0, 3)})


@st.composite
def valuations(draw, goods, kinds):
    names = [good["name"] for good in goods]
    values = st.dictionaries(st.sampled_from(names), st.integers(-1, 6), min_size=1)
    kind = draw(st.sampled_from(kinds))
    if kind == "unit-demand":
        return {"kind": kind, "values": draw(values)}
    if kind == "bids":
        bid = st.fixed_dictionaries({"quantity": st.integers(1, 3), "values": values})
        return {"kind": kind, "bids": draw(st.lists(bid, min_size=1, max_size=3))}
    if kind == "marginals":
        marginals = st.dictionaries(st.sampled_from(names), falling(3), min_size=1)
        return draw(limited({"kind": st.just(kind), "marginals": marginals}))
    if kind == "groups":
        order = draw(st.permutations(names))
        laminar = [order, order[:2], order[2:], *([name] for name in order)]
        sets = draw(st.lists(st.sampled_from([some for some in laminar if some]), min_size=1, max_size=3))
        smaller = falling(3).map(lambda marginals: [value // 2 for value in marginals])
        return {"kind": kind, "groups": [draw(limited({"goods": st.just(s), "marginals": smaller})) for s in sets]}
    hidden = draw(valuations(goods, NETWORK_KINDS))
    entries = [
        {"bundle": {name: n for name, n in zip(names, x, strict=True) if n}, "value": value_of(hidden, names, x)}
        for x in below([good["supply"] for good in goods])
    ]
    return {"kind": "table", "table": entries}


@st.composite
def markets(draw, kinds=(*NETWORK_KINDS, "table"), supply=(1, 2), most_goods=3):
    goods = [
        {"name": name, "supply": draw(st.integers(*supply)), "reserve": draw(st.sampled_from([0, 0, 0, 1, 3]))}
        for name in "abcd"[: draw(st.integers(1, most_goods))]
    ]
    bidders = [{"name": f"b{n}", "valuation": draw(valuations(goods, kinds))} for n in range(draw(st.integers(1, 4)))]
    return {"goods": goods, "bidders": bidders}


def prices_between(lows, highs):
    return st.tuples(*map(st.integers, lows, highs))


def anywhere(solved):
    return prices_between(solved.reserves, [9] * len(solved.goods))


INCREMENTS = st.sampled_from(["1", "2", "50%", "unlimited"])
