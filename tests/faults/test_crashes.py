import os
import random
import signal
import socket
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException

import pytest

from tests.servers import SERVER_URL, VENDOR, administer
from tests.support import op, refs


def kill_a_worker(site, servers):
    with suppress(ProcessLookupError, IndexError):
        os.kill(random.choice(random.choice(servers).workers()), signal.SIGKILL)


def drop_connections(site, servers):
    name = site.url.rpartition("/")[2]
    if VENDOR == "postgresql":
        administer(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'")
        return
    for (key,) in administer(f"SELECT id FROM information_schema.processlist WHERE db = '{name}'"):
        with suppress(Exception):  # It may have closed by itself.
            administer(f"KILL {key}")


@pytest.mark.parametrize(
    ("fault", "pause"),
    [
        (kill_a_worker, 0.7),
        pytest.param(drop_connections, 0.2, marks=pytest.mark.skipif(VENDOR == "sqlite", reason="no server")),
    ],
)
def test_a_sync_survives_with_every_acknowledged_write(site, servers, call, fault, pause):
    done, retries, answers = threading.Event(), [], []

    def persist(*request):
        """Send a request, and retry it after a 503 or a broken connection, as a connector does."""
        for _attempt in range(100):
            with suppress(OSError, HTTPException):
                status, reply = call(*request)
                assert status != 500, reply
                if status != 503:
                    answers.append(status)
                    return status, reply
            retries.append(request)
            time.sleep(0.05)
        raise AssertionError(f"{request} never got through")

    def sync(number):
        name = f"{uuid.uuid4().hex}@example.com"
        status, user = persist("POST", "/Users", {"userName": name, "emails": name})
        if status == 409:  # The create was stored, but its reply was lost.
            [user] = persist("GET", f"/Users?filter=userName+eq+{name}")[1]["Resources"]
        assert persist("PATCH", group, {"Operations": [op("add", "members", refs(user["id"]))]})[0] == 204
        assert persist("PATCH", f"/Users/{user['id']}", {"active": number % 3 > 0})[0] == 200
        return user["id"], (name, number % 3 > 0, 1)

    def disturb():
        while not done.wait(pause):
            if len(answers) >= 20:  # Or, on a slow machine, workers would die faster than they start.
                answers.clear()
                fault(site, servers)

    group = "/Groups/" + call("POST", "/Groups", {"displayName": "All"})[1]["id"]
    source = {}
    with ThreadPoolExecutor(7) as pool:
        disturbing = pool.submit(disturb)
        try:
            while len(retries) < 4 and len(source) < 900:
                source.update(pool.map(sync, range(60)))
        finally:
            done.set()
        disturbing.result()

    stored = persist("GET", "/Users?count=1000")[1]["Resources"]
    assert retries
    assert {each["id"]: (each["userName"], each["active"], len(each["groups"])) for each in stored} == source
    half_written = "User.objects.filter(scim_identity=None).count()"
    assert site.manage("shell", "-v0", "-c", f"print({half_written})") == "0"
    for server in servers * 6:  # Each worker finds its dead connection before the next test.
        with suppress(OSError, HTTPException):
            server.call("none", "GET", "/AvailabilityCheck")


def test_an_unreachable_database_gives_503(site, token, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # Ours, and not listening.
        elsewhere = SERVER_URL._replace(netloc=f"nobody@127.0.0.1:{unused.getsockname()[1]}").geturl()
        server = site.serve(DATABASE_URL=f"sqlite:///{tmp_path}/gone/db" if VENDOR == "sqlite" else elsewhere)

        for request in (
            ("GET", "/Users"),
            ("POST", "/Users", {"userName": "kim"}),
            ("GET", "/AvailabilityCheck"),
        ):
            status, error, headers = server.call(token, *request)
            assert (status, error["status"], headers["Retry-After"]) == (503, "503", "5")
