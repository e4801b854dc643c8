"""Every sentence of an explanation is read back and held against a list of all the bidder's bundles."""

import random
import re
from decimal import Decimal
from fractions import Fraction
from itertools import product

import pytest

import walras
from bidder_agent.explanation.sentences import NO_AWARD, Award, explain
from bidder_agent.valuations.kinds import (
    Bid,
    Bidder,
    Bids,
    Entry,
    Function,
    Group,
    Groups,
    Marginals,
    Offer,
    Offers,
    Table,
    UnitDemand,
)
from tests.enumeration import below, value_of
from walras_protocol.goods import Good
from walras_protocol.rules import Rules, Scale
from walras_protocol.sale import AnnouncedSale, sale_on_grids

GOODS = "abc"
TICK = Decimal("0.5")
NO_CAP = 10**15


class Case:
    """A random bidder under random rules, with the real worth of each bundle that it can take, in ticks."""

    def __init__(self, seed):
        self.random = draw = random.Random(seed)
        self.kind = draw.choice(
            ["unit", "bids", "bids", "marginals", "offers", "both", "groups", "table", "function", "negative"]
        )
        plain = self.kind in ("groups", "table", "function")
        self.goods = GOODS[: 2 if self.kind == "negative" else draw.randint(1, 3)]
        self.sign = -1 if self.kind in ("unit", "bids", "marginals") and draw.random() < 0.4 else 1
        self.origin = 7 if self.sign < 0 else 0 if plain or self.kind == "negative" else draw.choice([0, 0, -3])
        self.supply = [draw.choice([0, 1, 2, 2, 3]) for _ in self.goods]
        free = self.kind in ("offers", "both", "negative")
        self.caps = [
            NO_CAP if free else draw.choice([units, units, 1, 4 if plain else NO_CAP]) for units in self.supply
        ]
        self.max_units = draw.choice([None, None, 1, 2, 3])
        self.limit = draw.choice([None, None, 1, 2]) if self.kind in ("bids", "marginals") else None
        self.written = {good: set() for good in self.goods}
        self.valuation, worths = (
            self._plain() if plain else self._negative() if self.kind == "negative" else self._itemised()
        )
        most = min(self.max_units or NO_CAP, self.limit or NO_CAP)
        self.worths = {x: w for x, w in worths.items() if sum(x) <= most and all(map(int.__le__, x, self.caps))}
        if plain:
            self.written = {g: {worths.get(self.unit(g), 0)} for g in self.goods}
        scale = Scale(TICK, self.origin * TICK, self.sign < 0)
        self.sale = AnnouncedSale(scale, list(self.goods), self.supply, self.caps, self.max_units, free)

    def unit(self, good):
        return tuple(int(other == good) for other in self.goods)

    def _amounts(self, some=None):
        goods = some or self.random.sample(self.goods, self.random.randint(1, len(self.goods)))
        amounts = {good: self.random.randint(-2 if self.origin < 0 else 0, 8) for good in goods}
        for good, amount in amounts.items():
            self.written[good].add(amount)
        return amounts

    def _itemised(self):
        draw, kind = self.random, self.kind
        rows = lambda: [(self._amounts(), draw.randint(1, 2)) for _ in range(draw.randint(1, 2))]  # noqa: E731
        bids, offers = rows() if kind in ("bids", "both") else [], rows() if kind in ("offers", "both") else []
        if kind == "unit":
            bids = [(self._amounts(), 1)]
            valuation = UnitDemand(in_money(bids[0][0]))
        elif kind == "marginals":
            bids = [(self._amounts([good]), 1) for good in self.goods for _ in range(draw.randint(1, 3))]
            lists = {g: sorted((v[g] * TICK for v, _ in bids if g in v), reverse=self.sign > 0) for g in self.goods}
            valuation = Marginals(lists, self.limit)
        else:
            typed = [Bid(in_money(values), units) for values, units in bids]
            valuation = (
                Offers([Offer(in_money(c), units) for c, units in offers], typed) if offers else Bids(typed, self.limit)
            )
        worths = {(0,) * len(self.goods): 0}
        for side, amounts in ((side, a) for side, some in ((1, bids), (-1, offers)) for a, n in some for _ in range(n)):
            for x, worth in list(worths.items()):
                for good, amount in amounts.items():
                    if side < 0 or self.sign * (amount - self.origin) > 0:
                        y, total = (
                            tuple(n + side * more for n, more in zip(x, self.unit(good), strict=True)),
                            worth + side * amount,
                        )
                        worths[y] = max(total, worths.get(y, total), key=lambda w: self.sign * w)
        return valuation, worths

    def _plain(self):
        draw, goods = self.random, list(self.goods)
        falling = lambda: sorted((draw.randint(0, 4) for _ in range(draw.randint(0, 3))), reverse=True)  # noqa: E731
        groups = [
            {"goods": some, "marginals": falling(), "limit": draw.choice([None, 1, 2])}
            for some in (goods, *map(list, goods))
        ]
        worths = {
            x: value_of({"kind": "groups", "groups": groups}, goods, x)
            for x in below([min(cap, 3) for cap in self.caps])
        }
        self.caps = [min(cap, 3) for cap in self.caps]
        if self.kind == "groups":
            return Groups([Group(g["goods"], [m * TICK for m in g["marginals"]], g["limit"]) for g in groups]), worths
        if self.kind == "table":
            return Table([Entry(dict(zip(goods, x, strict=True)), w * TICK) for x, w in worths.items()]), worths
        most = dict(zip(goods, self.caps, strict=True))
        return Function("f", None, most, lambda bundle: worths[tuple(bundle[g] for g in goods)] * TICK), worths

    def _negative(self):
        low, high, top = sorted(self.random.sample(range(1, 9), 3))
        rows = [((high, low), 1), ((low, high), 1), ((high, high), -1), ((top, top), 1)]
        self.written = {good: {low, high, top} for good in self.goods}

        def utility(prices):
            return sum(
                weight * max(0, *(v - p for v, p in zip(values, prices, strict=True))) for values, weight in rows
            )

        grid = list(product(range(9), repeat=2))
        worths = {x: min(utility(p) + cost(x, p) for p in grid) for x in below((2, 2)) if sum(x) <= 2}
        return Bids([Bid(in_money(dict(zip("ab", values, strict=True))), weight) for values, weight in rows]), worths

    def gain(self, x, prices):
        return self.sign * (self.worths[x] - cost(x, prices))

    def demand(self, prices):
        best = max(self.gain(x, prices) for x in self.worths)
        return [x for x in self.worths if self.gain(x, prices) == best]


def in_money(ticks):
    return {good: amount * TICK for good, amount in ticks.items()}


def cost(bundle, prices):
    return sum(units * price for units, price in zip(bundle, prices, strict=True))


def ticks(text):
    return Fraction(text) / Fraction(TICK)


class Reader:
    """Checks each phrase, and fails on any that it does not know. Prices are real ones, in ticks."""

    def __init__(self, case, prices, bundle, paid, rule, pro_rata):
        self.__dict__.update(case=case, prices=prices, bundle=bundle, paid=paid, rule=rule, pro_rata=pro_rata)
        self.demand, self.good, self.used = case.demand(prices), None, set()

    def read(self, text):
        phrases = [(name, method) for name, method in vars(Reader).items() if name.startswith("says_")]
        while text := text.lstrip(" .,"):
            found = [
                (name, method, m)
                for name, method in phrases
                if (m := re.match(method.__doc__.replace("#", r"(-?\d+(?:\.\d+)?)"), text))
            ]
            assert found, text
            name, method, match = found[0]
            assert method(self, *match.groups()), match[0]
            self.used.add(name)
            text = text[match.end() :]

    @property
    def held(self):
        return self.bundle[self.good]

    def amounts(self, price=None):
        """What it would take of the good at that price, the others being as they ended."""
        prices = [price if good == self.good and price is not None else p for good, p in enumerate(self.prices)]
        return {x[self.good] for x in self.case.demand(prices)}

    def turns_at(self, price, fewer):
        """Its demand for the good stays as it is up to that price, and changes just past it."""
        now = self.prices[self.good]
        step = Fraction(1 if price > now else -1, 2)
        past = self.amounts(price + step)
        steady = all(self.amounts(now + step * n) == {self.held} for n in range(int((price - now) / step)))
        return steady and self.held not in past and all(((n - self.held) * self.held < 0) == fewer for n in past)

    def says_nothing(self):
        r"""You (?:won|traded) nothing\."""
        return not any(self.bundle) and not self.paid

    def says_award(self, won, sold, verb, amount):
        r"""You (?:won (.+?))?(?: and )?(?:sold (.+?))?, and (pay|are paid) #"""
        units = dict.fromkeys(self.case.goods, 0)
        for sign, parts in (1, won), (-1, sold):
            for part in parts.split(", ") if parts else ():
                number, good = re.fullmatch(r"(?:(\d+) (?:× |units))?(\w?)", part).groups()
                units[good or "a"] = sign * int(number or 1)
        return (
            tuple(units.values()) == self.bundle
            and ticks(amount) * (1 if verb == "pay" else -1) == self.case.sign * self.paid
        )

    def says_worth(self, worth, cost, gain):
        r"""(?:That is worth # to you|Your own cost for that is #), so you gain #"""
        true = self.case.worths[self.bundle]
        return (ticks(worth) if worth else -self.case.sign * ticks(cost)) == true and ticks(gain) == self.case.sign * (
            true - self.paid
        )

    def says_rule(self, way, amount, vcg):
        r"""At the final prices you would (pay|be paid) #\. (?:(Under VCG)[^.]*|Each bid is settled at its own price)"""
        owed = ticks(amount) * (1 if way == "pay" else -1)
        return owed == self.case.sign * cost(self.bundle, self.prices) and self.rule == ("vcg" if vcg else "pay-as-bid")

    def says_price(self, good, price):
        r"""(\w) ended at #"""
        self.good = self.case.goods.index(good)
        return ticks(price) == self.prices[self.good]

    def says_gap(self, gap, side, own, what):
        r"""(?:which is|and) (?:exactly|# (above|below)) your #( for what you (?:won|sold)| for more)?"""
        true = self.prices[self.good] - ticks(own) == (ticks(gap) * (1 if side == "above" else -1) if gap else 0)
        written = ticks(own) in self.case.written[self.case.goods[self.good]]
        return true and written and (not what or self.turns_at(ticks(own), "what" in what))

    def says_beaten(self, how):
        r"""but other goods left you (more|no less)"""
        side = -1 if self.case.kind == "offers" else 1
        alone = tuple(side * n for n in self.case.unit(self.case.goods[self.good]))
        better = self.case.gain(self.bundle, self.prices) - self.case.gain(alone, self.prices)
        return not self.held and self.case.gain(alone, self.prices) >= 0 and better >= (how == "more")

    def says_turn(self, side, price, verb, amount):
        r"""(Above|Below) # you would have (taken|sold) (less of it|more of it|some)"""
        step = Fraction(1 if side == "Above" else -1, 2)
        traded = self.held or min(self.amounts(ticks(price) + step), key=abs)
        right = (ticks(price) - self.prices[self.good]) * step > 0 and (traded < 0) == (verb == "sold")
        return right and (amount == "some") == (not self.held) and self.turns_at(ticks(price), amount == "less of it")

    def says_swap(self, units):
        r"""(?:For # units? it was tied with other goods|It was tied with what you got)[^.]* as well"""
        # A free unit that was taken for nothing may be the other good, and then the total falls.
        spare = any(units and not price for units, price in zip(self.bundle, self.prices, strict=True))
        swapped = {x[self.good] for x in self.demand if spare or sum(x) == sum(self.bundle)}
        return len(swapped) == int(units) + 1 if units else len(swapped) > 1 and not self.held

    def says_tie(self, tied, sure, verb, got, rule):
        r"""You tied for # units?(?: beyond the first #)?, and (got|sold) (it|all|none|\d+)(:[^.]*)?"""
        side, tied, sure = 1 if verb == "got" else -1, int(tied), int(sure or 0)
        got = {"it": 1, "all": tied, "none": 0}.get(got) if got.isalpha() else int(got)
        named = (rule is None) == (got == tied) and (not rule or ("rata" in rule) == self.pro_rata)
        return (
            named
            and self.amounts() == {side * n for n in range(sure, sure + tied + 1)}
            and self.held == side * (sure + got)
        )

    def says_both_ways(self, sold, bought):
        r"""You were tied between selling # units? and buying # units?"""
        return self.amounts() == set(range(-int(sold), int(bought) + 1))

    def says_cap(self, units, whose):
        r"""You reached (?:the cap|its cap|your own limit) of # units?( for each bidder| in all)?"""
        case = self.case
        reached = {None: (self.held, case.caps[self.good]), " in all": (sum(self.bundle), case.limit)}
        return reached.get(whose, (sum(self.bundle), case.max_units)) == (int(units),) * 2

    def says_all(self):
        r"""You won all there was"""
        return self.held == self.case.supply[self.good]

    def says_none_to_be_had(self, good):
        r"""None of (\w) was to be had"""
        return not self.case.caps[self.case.goods.index(good)]

    def says_no_interest(self):
        r"""You put no value on anything that you could have won"""
        return not any(self.case.worths.values())


@pytest.mark.parametrize("seeds", [range(500), pytest.param(range(500, 20_000), marks=pytest.mark.soak)])
def test_no_sentence_is_false_for_any_kind_of_valuation_under_any_rule(seeds):
    used = set()
    for seed in seeds:
        case = Case(seed)
        draw = case.random
        inner = [draw.randint(bool(case.origin), 8) for _ in case.goods]
        prices = [case.origin + case.sign * price for price in inner]
        bundle, pro_rata = draw.choice(case.demand(prices)), draw.random() < 0.5
        rule = draw.choice(["uniform", "vcg", "pay-as-bid"]) if any(bundle) and min(bundle) >= 0 else "uniform"
        paid = {"pay-as-bid": case.worths[bundle]}.get(rule, cost(bundle, prices) - case.sign * (rule == "vcg"))
        award = Award(dict(enumerate(bundle)), case.sign * (paid - case.origin * sum(bundle)))
        reader = Reader(case, prices, bundle, paid, rule, pro_rata)
        sentences = explain(Bidder("me", case.valuation), case.sale, inner, award, pro_rata=pro_rata)
        try:
            reader.read(" ".join(sentences))
        except AssertionError as error:
            raise AssertionError(f"{seed}: {case.valuation} {case.sale} {prices} {bundle} {sentences}") from error
        assert len(sentences) > 1
        used |= reader.used
    assert used == {name for name in vars(Reader) if name.startswith("says_")}


def said(valuation, goods, prices, bundle=None, payment=0, tick=TICK, **rules):
    sale = sale_on_grids(goods, tick, "supply", Rules(**rules))
    inner = [int(sale.scale.ticks(Decimal(str(price)))) for price in prices]
    award = Award(bundle, payment) if bundle else NO_AWARD
    return explain(Bidder("me", valuation), sale, inner, award, pro_rata=rules.get("ties") == "pro-rata")


def test_a_loser_is_told_how_far_off_it_was_and_a_tie_is_called_a_tie():
    assert said(
        UnitDemand({"north": 24, "south": 31, "isle": 3}),
        [Good("north"), Good("south"), Good("isle", 1, 4)],
        [26.5, 31, 4],
    ) == [
        "You won nothing.",
        "south ended at 31, which is exactly your 31. You tied for 1 unit, and got none: bids that are not tied "
        "come first, and a lottery settles ties.",
        "isle ended at its reserve of 4, which is 1 above your 3.",
        "north ended at 26.5, which is 2.5 above your 24.",
    ]


def test_quantities_are_in_the_files_units_and_the_cap_is_named():
    bids = Bids([Bid({"gas": 10}, Decimal("2500.5"))])
    assert said(bids, [Good("gas", 4000)], [7], {0: 14_000}, 14 * 14_000, lot=Decimal("0.1"), max_units="35%") == [
        "You won 1,400 units, and pay 9,800.",
        "That is worth 14,000 to you, so you gain 4,200.",
        "gas ended at 7, which is 3 below your 10.",
        "You reached the cap of 1,400 units for each bidder.",
    ]


@pytest.mark.parametrize("bundle", [{0: 1}, {}, {0: 1, 1: 1}])
def test_an_award_that_the_bidder_did_not_ask_for_gets_no_made_up_reason(bundle):
    sentences = said(UnitDemand({"a": 5, "b": 9}), [Good("a"), Good("b")], [4, 4], bundle, 8 * len(bundle))
    assert sentences[1:] == ["That is not what your values ask for at the final prices, so they cannot explain it."]


def test_rounding_and_what_is_left_out_are_said_and_names_stay_text():
    goods = [Good(f"\x1b[2J{number}") for number in range(9)]
    sentences = said(UnitDemand({good.name: Decimal("2.4") for good in goods}), goods, [3] * 9, tick=1)
    assert sentences[1] == "\\x1b[2J0 ended at 3, which is 1 above your 2."
    assert sentences[-2:] == [
        "This leaves out 4 other goods that you bid on.",
        "Your values count as rounded to the tick, 1.",
    ]


def test_a_run_explains_in_real_amounts_under_a_scale_with_lots_and_costs(tmp_path):
    (tmp_path / "bids.csv").write_text("bidder,quantity,cost\nash,1.5,4.1\nash,2,4.2\nbirch,3,4.2\nelm,5,4.25\n")
    rules = {"supply": 4, "wins": "lowest", "ties": "pro-rata", "payments": "pay-as-bid"}
    assert walras.run(tmp_path / "bids.csv", in_process=True, explain="ash", **rules).explanation.splitlines() == [
        "You won 2.5 units, and are paid 10.35.",
        "Your own cost for that is 10.35, so you gain 0.",
        "At the final prices you would be paid 10.5. Each bid is settled at its own price.",
        "cost ended at 4.2, which is exactly your 4.2. You tied for 2 units beyond the first 1.5, and got 1: bids that "
        "are not tied come first, and ties are cut pro rata.",
    ]
