import json
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

import walras
from auctioneer.model.progress import Round
from tests.pages.markets import TWO_GOODS, terms_for
from walras.pages import watch
from walras.pages.board import MAX_DRAWN_GOODS, MAX_FRAMES, Board
from walras_protocol.errors import InputError
from walras_protocol.goods import Good
from walras_protocol.web import access


def watching(address="127.0.0.1:0"):
    return watch.live_page(terms_for([Good("north"), Good("south")]), address)


def get(page, path="/", **headers):
    connection = HTTPConnection("127.0.0.1", urlsplit(page.url).port)
    connection.request("GET", path, headers=headers)
    return connection.getresponse()


@pytest.fixture(scope="module")
def outcome():
    return walras.run(TWO_GOODS, in_process=True)


def test_on_loopback_only_a_loopback_name_is_answered():
    with watching() as page:
        for host in ("localhost:9000", "127.0.0.1", "[::1]:80"):
            assert get(page, Host=host).status == 200
        for host in ("rebound.example", "127.0.0.1.example:80", "localhost.example", ""):
            assert get(page, "/views", Host=host).status == 403
        assert get(page, "/static/..%2Fsite.py").status == 404


def test_off_loopback_a_token_is_made_up_and_guards_every_path(monkeypatch):
    assert not any(map(access.is_loopback, ("0.0.0.0", "::", "192.0.2.1", "auctions.example")))
    monkeypatch.setattr(access, "is_loopback", lambda host: False)  # So that the test need not listen anywhere else.
    with watching() as page:
        token = page.url.partition("?token=")[2]
        for path in ("/", "/views", "/static/board.js", "/?token=", "/?token=%C3%A9", f"/?token={token[:-1]}"):
            assert get(page, path).status == 401
        assert get(page, Authorization="Bearer wrong").status == 401
        assert get(page, Authorization=f"Bearer {token}", Host="auctions.example").status == 200
        welcome = get(page, f"/?token={token}")
        assert (welcome.status, welcome.headers["Location"]) == (303, "./")
        assert get(page, Cookie=welcome.headers["Set-Cookie"].partition(";")[0]).status == 200


def test_a_short_token_or_a_taken_port_is_refused(monkeypatch):
    with watching() as page, pytest.raises(InputError, match="already in use"), watching(urlsplit(page.url).netloc):
        pass
    monkeypatch.setenv(access.TOKEN_VARIABLE, "secret")
    with pytest.raises(InputError, match="at least 16 characters"), watching():
        pass


def test_the_last_view_holds_a_long_auction_from_its_first_round_to_its_outcome(outcome):
    with watching() as page, ThreadPoolExecutor() as thread:
        for number in range(1, 1501):
            page.watcher(Round(number, [number, 0], 1, [0], -number, [2, 1]))
        finished = thread.submit(page.finish, outcome)
        *_, view = [json.loads(line.removeprefix(b"data:")) for line in get(page, "/views") if line.strip()]
        finished.result()
    assert [step["clocks"][0]["price"] for step in view["steps"]] == [f"{n:,}" for n in (*range(1, 1500, 8), 1500)]
    assert (view["state"], view["round"], view["clocks"][0]["price"]) == ("finished", "Round 1,500", "1,500")
    assert "winner north" in view["outcome"]


def test_with_no_browser_the_page_gives_up_and_says_so(outcome, monkeypatch, capsys):
    monkeypatch.setattr(watch, "PATIENCE", 0)
    with watching() as page:
        page.finish(outcome)
    out, err = capsys.readouterr()
    assert out == ""
    assert page.url in err
    assert "Nobody is watching" in err


def test_a_board_keeps_evenly_spaced_rounds_the_latest_and_a_bounded_part_of_the_goods():
    goods = 2 * MAX_DRAWN_GOODS + 1
    board, prices = Board(terms_for([Good(str(good)) for good in range(goods)])), list(range(goods))
    for number in (*range(1, 601), 600):
        board.hear(Round(number, prices, 1, [1], 0))
        assert len(board.frames) <= MAX_FRAMES + 1
    assert [frame.number for frame in board.frames] == [*range(1, 600, 4), 600]
    assert len(board.frames[-1].prices) <= MAX_DRAWN_GOODS
    assert board.frames[-1].quartiles == [0, 2500, 5000, 7500, 10000]
