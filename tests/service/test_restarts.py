import json
import signal
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from types import SimpleNamespace

import psutil
import pytest

from auctioneer.service import catalogue
from tests.service.harness import ALLOCATION, PRICES, RIVALS, ROUNDS_BY_TICKS, Server, rounds_in, until
from walras.cli import main
from walras.commands import serve
from walras_protocol.address import split_address
from walras_protocol.errors import AuctionError, InputError
from walras_protocol.security.certificates import write_credentials
from walras_protocol.security.tls import Credentials


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 0), (signal.SIGKILL, -9)])
def test_an_unfinished_auction_resumes_and_a_cancelled_one_does_not(deployment, second, tmp_path, stop, status):
    with Server(deployment, tmp_path) as old, ThreadPoolExecutor(1) as thread:
        cancelled = old.operator.cancel(old.operator.start(agents=["whales"], increment="0.25").id)
        held = old.start_held(second, after=10, request_id="held")
        events = old.operator.watch(held.id)
        next(events)
        watched = thread.submit(list, events)
        (worker,) = old.workers()
        old.process.send_signal(stop)
        assert old.process.wait() == status
        until(lambda: has_ended(worker))
        second.release()

        # The auction keeps its own terms, though the file now has more to sell.
        changed = deployment.write(tmp_path / "changed.json", supply=5)
        with Server(deployment, tmp_path, file=changed, listen=old.address) as new:
            outcome = new.operator.wait(held.id)
            assert (outcome.prices, outcome.allocation) == (PRICES, ALLOCATION)
            assert second.heard.count("move") <= ROUNDS_BY_TICKS  # The held move again, and no earlier one.
            assert [each.round for each in rounds_in(watched.result())] == list(range(1, ROUNDS_BY_TICKS + 1))
            assert new.operator.start(agents=RIVALS, increment="0.25", request_id="held").id == held.id
            with pytest.raises(InputError, match="with other options"):
                new.operator.start(request_id="held")
            assert [(s.id, s.state) for s in new.operator.list()] == [
                (held.id, "finished"),
                (cancelled.id, "cancelled"),
            ]


def test_an_auction_outlives_its_process_and_the_server_keeps_to_its_capacity(deployment, second, tmp_path):
    with Server(deployment, tmp_path, "--max-auctions", 1) as server:
        held = server.start_held(second, request_id="only")
        with pytest.raises(AuctionError, match="--max-auctions"):
            server.operator.start()
        assert server.operator.start(agents=RIVALS, increment="0.25", request_id="only").id == held.id
        server.workers()[0].kill()
        second.release()
        assert server.operator.wait(held.id).prices == PRICES


def test_an_agent_that_has_left_the_file_is_not_called_again(deployment, second, tmp_path):
    with Server(deployment, tmp_path) as server:
        held = server.start_held(second)
    heard = len(second.heard)
    with Server(deployment, tmp_path, file=deployment.write(tmp_path / "fewer.json", ["first"])) as server:
        with pytest.raises(AuctionError, match='agent "second" is no longer in the server\'s file'):
            server.operator.wait(held.id)
        assert len(second.heard) == heard


def test_a_server_that_cannot_start_says_why(deployment, server, tmp_path, cli, capsys, monkeypatch):
    def arguments(*options, file=deployment.file, party="auctioneer"):
        free = ["--listen", "127.0.0.1:0", "--page", "127.0.0.1:0", "--data", tmp_path / "data"]
        return list(map(str, ["serve", file, "--certs", deployment.certs / party, *free, *options]))

    def complaint(*options, **files):
        assert main(arguments(*options, **files)) == 2
        (line,) = capsys.readouterr().err.splitlines()
        return line

    monkeypatch.setattr(catalogue, "_LOCK_PATIENCE", 0.1)
    assert "Another server is using" in complaint("--data", server.data)
    assert "needs the auctioneer's" in complaint(party="first")
    agents = [{"name": "operator", "address": server.address, "bidders": ["alpha"]}]
    (tmp_path / "usurper.json").write_text(json.dumps({"goods": [{"name": "north"}], "agents": agents}))
    assert 'cannot be named "operator"' in complaint(file=tmp_path / "usurper.json")
    for option in ("--listen", "--page"):  # By then it has taken over the log, so these need a process.
        done = cli(*arguments(option, server.address))
        assert (done.returncode, len(done.stderr.splitlines()), "already in use" in done.stderr) == (2, 1, True)


def test_a_platform_without_locks_and_signals_is_told_so_before_anything_is_read(monkeypatch, capsys):
    monkeypatch.setattr(serve, "os", SimpleNamespace(name="nt"))
    assert main(["serve", "no such file", "--insecure"]) == 2
    assert "needs Linux or macOS" in capsys.readouterr().err


def test_a_certificate_near_its_end_is_warned_of_and_renewed_in_mid_auction(deployment, second, tmp_path):
    def certificate_shown():
        context = Credentials.load(deployment.certs / "operator").context("auctioneer", server=False)
        with context.wrap_socket(
            socket.create_connection(split_address(server.address)), server_hostname="auctioneer"
        ) as tls:
            return ssl.DER_cert_to_PEM_cert(tls.getpeercert(binary_form=True)).encode()

    old, new = (deployment.authority.issue("auctioneer", timedelta(days=days)) for days in (3, 300))
    write_credentials(old, tmp_path / "certs")
    with Server(deployment, tmp_path, certs=tmp_path / "certs") as server:
        held = server.start_held(second)
        (warning,) = (line["warning"] for line in server.log() if line["event"] == "certificate needs attention")
        assert '"auctioneer"' in warning
        assert certificate_shown() == old.certificate
        (tmp_path / "certs/auctioneer.key").write_bytes(new.key)
        assert certificate_shown() == old.certificate  # Half a renewal is none.
        (tmp_path / "certs/auctioneer.pem").write_bytes(new.certificate)
        assert certificate_shown() == new.certificate
        second.release()
        assert server.client("operator").wait(held.id).prices == PRICES
