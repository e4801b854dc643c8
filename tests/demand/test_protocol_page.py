"""The conversations that docs/protocol.md shows are what an agent really says."""

import re
from pathlib import Path

import pytest
from google.protobuf.text_format import Parse

from tests.demand.listener import opening, session_of
from walras_protocol.v1 import bidder_pb2 as pb

PAGE = Path(__file__).parents[2] / "docs" / "protocol.md"
ONE_UNIT = {"kind": "unit-demand", "values": {"north": 10, "south": 7}}
TWO_GOODS = {"kind": "marginals", "marginals": {"north": [10], "south": [7], "east": [5]}, "limit": 2}
CONVERSATIONS = re.findall(r"```text\n(.*?)```", PAGE.read_text(), re.DOTALL)


@pytest.mark.parametrize(("text", "valuation"), list(zip(CONVERSATIONS, [ONE_UNIT, ONE_UNIT, TWO_GOODS], strict=True)))
def test_an_agent_answers_as_the_page_shows(text, valuation):
    goods = [{"name": name, "supply": 1} for name in valuation.get("values") or valuation["marginals"]]
    market = {"goods": goods, "bidders": [{"name": "alpha", "valuation": valuation}]}
    session, turns = session_of(market), re.findall(r"> (.*)\n< (.*)", text)
    assert len(turns) >= 3
    for asked, said in turns:
        query = Parse(asked, pb.Query())
        if query.HasField("open"):
            query.open.terms.CopyFrom(opening(market, []).open.terms)
        assert session.answer(query) == Parse(said, pb.Answer())
