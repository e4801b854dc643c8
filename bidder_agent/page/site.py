"""The owner's page: one document that holds its own style and script, and fetches itself again every second."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from functools import partial
from itertools import chain, islice, zip_longest
from pathlib import Path
from urllib.parse import urlencode

from aiohttp import web

from bidder_agent.page.activity import Activity, Participation
from bidder_agent.page.cards import Position, given_away, position, price_text
from bidder_agent.page.values import value_rows
from bidder_agent.transport.events import Watcher
from walras_protocol.errors import InputError
from walras_protocol.web.server import serving
from walras_protocol.web.templating import STATIC, environment, script_sources

BIDDERS_A_PAGE = 10
MOST_PRICES = 24


@contextlib.asynccontextmanager
async def owner_page(address: str) -> AsyncIterator[tuple[str, Watcher]]:
    """Serve the page for as long as the block lasts. Gives its link, and the watcher that the agent must tell."""
    activity = Activity()
    async with serving([web.get("/", _Page(activity).show)], address, private=True) as link:
        yield link, activity


class _Page:
    """Shows the auction and the bidders that the link asks for, or else the latest and the first."""

    def __init__(self, activity: Activity) -> None:
        self._activity = activity
        self._template = environment(Path(__file__).parent / "templates").get_template("owner.html")
        self._style, self._script = ((STATIC / name).read_text(encoding="utf-8") for name in ("page.css", "refresh.js"))
        self._policy = (
            f"default-src 'none'; connect-src 'self'; img-src data:; style-src 'unsafe-inline'; script-src "
            f"{script_sources([self._script])}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        )
        self._working = asyncio.Lock()
        self._worked_out: tuple[object, dict[int, Position]] = None, {}

    async def show(self, request: web.Request) -> web.Response:
        auctions = self._activity.auctions
        auction = auctions.get(request.query.get("auction", "")) or next(reversed(auctions.values()), None)
        bidders = auction.bidders if auction and auction.bidders else self._activity.loaded.bidders
        first = request.query.get("from", "")
        start = int(first) if first.isdecimal() and len(first) < 10 and int(first) < len(bidders) else 0
        numbers = range(len(bidders))[start : start + BIDDERS_A_PAGE]
        prices, positions = await self._positions(auction, numbers) if auction else ([], {})
        # The goods that each bidder cares most about come first.
        wanted = (good for goods in zip_longest(*(each.goods for each in positions.values())) for good in goods)
        goods = dict.fromkeys(chain((good for good in wanted if good is not None), range(len(prices))))
        text = self._template.render(
            activity=self._activity,
            auction=auction,
            bidders=bidders,
            numbers=numbers,
            step=BIDDERS_A_PAGE,
            positions=positions,
            prices={good: prices[good] for good in sorted(islice(goods, MOST_PRICES))},
            link=lambda **changes: "?" + urlencode({**request.query, **changes}),
            value_rows=value_rows,
            price_text=price_text,
            given_away=given_away,
            style=self._style,
            script=self._script,
        )
        return web.Response(text=text, content_type="text/html", headers={"Content-Security-Policy": self._policy})

    async def _positions(self, auction: Participation, numbers: range) -> tuple[list[int], dict[int, Position]]:
        """Worked out beside the event loop, one request at a time, and only when the prices have changed."""
        async with self._working:
            sale, bidders, prices, close = auction.sale, auction.bidders, auction.prices[:-1], auction.close
            if not (sale and prices):
                return [], {}
            if self._worked_out[0] != (key := (auction, sale, numbers, prices, close)):
                positions = {}
                for number in numbers:
                    # The agent has told its owner of a valuation that cannot be computed.
                    with contextlib.suppress(InputError):
                        work = partial(position, bidders[number], number, sale, prices, close)
                        positions[number] = await asyncio.to_thread(work)
                self._worked_out = key, positions
            return prices, self._worked_out[1]
