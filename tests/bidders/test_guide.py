"""The examples of docs/bidding.md and docs/operating.md, as they are written."""

import asyncio
import re
import shlex
import subprocess
import urllib.request
from decimal import Decimal
from pathlib import Path

from auctioneer.files import read_listing
from tests.bidders.sale import sell
from tests.programs import program
from tests.transport.company import PEM, Company
from tests.transport.peers import Process, accepting, opens, running
from walras.cli import main
from walras_protocol.goods import Good
from walras_protocol.security.certificates import issue_folders
from walras_protocol.security.tls import Credentials

DOCS = Path(__file__).parents[2] / "docs"
GOODS = [Good("north", 1, Decimal("26.5")), Good("south", 1, 3)]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


async def test_a_spreadsheet_bids_with_a_page_and_an_explanation(tmp_path):
    issue_folders(["auctioneer", "agent-1"], tmp_path / "certs")
    (tmp_path / "bids.csv").write_text(*blocks("bidding.md", "csv"))
    async with accepting(Credentials.load(tmp_path)) as calls:
        [line] = blocks("bidding.md", "sh")
        command = shlex.split(line.replace("sale.example:50050", calls.address).replace("8051", "0"))
        with Process(["-m", *command], tmp_path / "log", cwd=tmp_path) as agent:
            await sell(calls, goods=GOODS, tick=Decimal("0.5"))
            # North is past alpha's 24, so alpha takes south from beta.
            assert 'Bidder "alpha" won 1 of "south" at 12, and pays 12.' in agent.wait_for("(?s).*For bidder.*\n")[0]
            assert re.search('For bidder "alpha":.*17.5', agent.log)
            link = agent.wait_for(r"Your private page is at (http://127\S+)")[1]
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(link) as page:
                assert b"alpha" in page.read()


async def test_five_lines_of_python_bid(tmp_path, monkeypatch):
    issue_folders(["auctioneer", "agent-1"], tmp_path / "certs")
    monkeypatch.chdir(tmp_path)
    async with accepting(Credentials.load(tmp_path)) as calls:
        [code], names = blocks("bidding.md", "python"), {}
        bidding = asyncio.to_thread(exec, code.replace("sale.example:50050", calls.address), names)
        await asyncio.gather(bidding, sell(calls, ["alpha"], GOODS, tick=Decimal("0.5")))
    assert (names["result"].allocation, names["result"].payments) == ({"alpha": {"south": 1}}, {"alpha": 3})
    assert "17.5" in names["result"].explain("alpha")


def test_the_operators_auction_file_has_one_agent_of_each_kind(tmp_path):
    (path := tmp_path / "auction.yaml").write_text(*blocks("operating.md", "yaml"))
    assert [agent.address for agent in read_listing(path).agents] == ["", "bank.example:443"]


async def test_a_request_that_a_company_signs_makes_a_working_folder(tmp_path, monkeypatch):
    request, assemble = blocks("operating.md", "sh")
    company, folder = Company(), tmp_path / "auctioneer"
    folder.mkdir()
    monkeypatch.chdir(folder)
    subprocess.run(request.replace("openssl", program("openssl")), shell=True, check=True)
    for name, certificate in {
        "signed.crt": company.sign((folder / "auctioneer.csr").read_bytes()),
        "intermediate.crt": company.intermediate[1],
        "root.crt": company.root[1],
    }.items():
        (folder / name).write_bytes(certificate.public_bytes(PEM))
    *files, show = assemble.splitlines()
    subprocess.run("\n".join(files), shell=True, check=True)
    assert main(show.split()[1:]) == 0
    async with (
        accepting(Credentials.load(folder)) as calls,
        running(connect=calls.address, certs=company.folder(tmp_path, "agent-1")),
    ):
        assert await opens(calls.connection("agent-1", "first", 60))
