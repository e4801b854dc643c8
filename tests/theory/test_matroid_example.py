import ast
import json

import numpy as np
import pytest
import yaml
from scipy.optimize import linprog


def solve_by_linear_program(folder, extra_supply):
    """The best welfare and its prices. Edmonds's inequalities, added when broken, keep the carrier to forests."""
    market = yaml.safe_load((folder / "fibre.yaml").read_text())
    earnings = ast.literal_eval(ast.parse((folder / "carrier.py").read_text()).body[1].value)
    reserves = {good["name"]: good["reserve"] for good in market["goods"]}
    bids = [(b["name"], bid) for b in market["bidders"][1:] for bid in b["valuation"].get("bids", [b["valuation"]])]
    offers = [("carrier", None, link, value) for link, value in earnings.items()]
    offers += [(name, n, link, value) for n, (name, bid) in enumerate(bids) for link, value in bid["values"].items()]
    offers += [("seller", None, link, reserve) for link, reserve in reserves.items()]
    rows = [[link == good for _, _, link, _ in offers] for good in reserves]
    rows += [[n == number for _, n, _, _ in offers] for number in range(len(bids))]
    # No bidder may demand more of a link than there is, even with two bids.
    rows += [[(a, b) == (name, link) for a, _, b, _ in offers] for name, n, link, _ in offers if n is not None]
    limits = [1 + extra_supply] * len(reserves) + [1] * (len(rows) - len(reserves))

    towns = sorted({town for link in earnings for town in link.split("-")})
    sets = np.arange(1, 2 ** len(towns))
    ends = np.array([sum(1 << towns.index(town) for town in link.split("-")) for link in earnings])
    within, most = sets[:, None] & ends == ends, np.bitwise_count(sets).astype(int) - 1
    while True:
        solution = linprog([-value for *_, value in offers], rows, limits)
        excess = within @ solution.x[: len(earnings)] - most
        if excess.max() < 1e-7:
            prices = -solution.ineqlin.marginals[: len(reserves)]
            return -solution.fun, dict(zip(reserves, prices, strict=True))
        rows.append([*within[excess.argmax()], *[0] * (len(offers) - len(earnings))])
        limits.append(most[excess.argmax()])


def test_the_fibre_auction_finds_the_welfare_and_lowest_prices_of_a_linear_program(cli, examples):
    done = cli("run", examples / "matroid" / "fibre.yaml", "--allow-code", "--json")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (len(result["prices"]), len(result["allocation"])) == (40, 21)
    assert len(result["allocation"]["carrier"]) >= 10
    assert result["welfare"] == pytest.approx(solve_by_linear_program(examples / "matroid", 0)[0])
    assert result["prices"] == pytest.approx(solve_by_linear_program(examples / "matroid", 1 / 41)[1])
