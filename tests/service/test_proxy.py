"""The API behind a real nginx, which takes calls even while the service is down, and ends a stream that is quiet."""

import contextlib
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from auctioneer.model.progress import AgentState
from tests.programs import program
from tests.service.harness import PRICES, ROUNDS_BY_TICKS, Server, rounds_in, until
from tests.transport.peers import free_address
from walras.client import Client
from walras_protocol.address import split_address
from walras_protocol.errors import AuctionError
from walras_protocol.wire import FORWARDED_CERTIFICATE_HEADER

CONFIGURATION = """
daemon off; master_process off; pid {folder}/nginx.pid; error_log {folder}/error.log;
events {{}}
http {{
    access_log off;
    client_body_temp_path {folder}; proxy_temp_path {folder}; fastcgi_temp_path {folder};
    uwsgi_temp_path {folder}; scgi_temp_path {folder};
    server {{
        listen {address} ssl http2;
        ssl_certificate {own}/auctioneer.pem; ssl_certificate_key {own}/auctioneer.key;
        ssl_client_certificate {own}/authority.pem; ssl_verify_client on;
        location / {{
            grpc_pass grpcs://{service};
            grpc_ssl_certificate {own}/auctioneer.pem; grpc_ssl_certificate_key {own}/auctioneer.key;
            grpc_set_header {header} $ssl_client_escaped_cert;
            grpc_read_timeout 1s;
        }}
    }}
}}
"""


@contextlib.contextmanager
def nginx(service, own, folder):
    address, file = free_address(), folder / "nginx.conf"
    header = FORWARDED_CERTIFICATE_HEADER
    file.write_text(CONFIGURATION.format(folder=folder, address=address, own=own, service=service, header=header))

    def listening():
        assert process.poll() is None
        with socket.socket() as attempt:
            return attempt.connect_ex(split_address(address)) == 0

    with subprocess.Popen([program("nginx"), "-e", folder / "error.log", "-c", file]) as process:
        try:
            until(listening)
            yield address
        finally:
            process.kill()


def test_a_watcher_behind_nginx_rides_out_silence_and_a_restart_and_hears_nothing_twice(deployment, second, tmp_path):
    with (
        Server(deployment, tmp_path) as server,
        nginx(server.address, deployment.certs / "auctioneer", tmp_path) as proxy,
        Client(proxy, certs=deployment.certs / "operator") as client,
        ThreadPoolExecutor(1) as thread,
    ):
        held = server.start_held(second, "open", after=0, patience=120)
        events = client.watch(held.id)
        first = next(events)
        watched = thread.submit(list, events)
        until(lambda: "upstream timed out" in (tmp_path / "error.log").read_text())
        second.release()
        second.hold(after=10)
        server.process.kill()
        until(lambda: "Connection refused" in (tmp_path / "error.log").read_text())
        with pytest.raises(AuctionError, match=r"a proxy on the way .* \(HTTP 502\)"):
            client.list()
        server.restart()
        assert second.holding.wait(120)
        server.restart()
        second.release()

        *heard, last = first, *watched.result()
        assert last.outcome.prices == PRICES
        assert [each.round for each in rounds_in(heard)] == list(range(1, ROUNDS_BY_TICKS + 1))
        assert AgentState("second", "done") in heard
        assert heard == list(server.client("operator").watch(held.id))[:-1]
