import os
import random
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException

from tests.support import op, refs, require_program

LEFT = "from scim_provisioning.models import Delivery; print(Delivery.objects.count())"


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_every_committed_change_arrives_in_order_while_workers_are_killed(site, token, receiver, start):
    server, chance = site.serve(workers=2, **receiver.env), random.Random(0)
    deliverers = [start(sys.executable, "manage.py", "scim_deliver", "--forever") for _ in range(2)]
    done, kills, failed_once = threading.Event(), [], set()

    def answer(event):
        """Fail each event once at most, since a second failure would only make the test wait longer."""
        fails = event["id"] not in failed_once and chance.random() < 0.15
        failed_once.update([event["id"]] if fails else [])
        return 500 if fails else 200

    def persist(*request):
        for _attempt in range(200):
            with suppress(OSError, HTTPException):
                status, reply, _headers = server.call(token, *request)
                if status != 503:
                    return status, reply
            time.sleep(0.05)
        raise AssertionError(f"{request} never got through")

    def sync(number):
        name = f"{uuid.uuid4().hex}@example.com"
        status, user = persist("POST", "/Users", {"userName": name})
        if status == 409:  # The create was stored, but its reply was lost.
            [user] = persist("GET", f"/Users?filter=userName+eq+{name}")[1]["Resources"]
        path = f"/Users/{user['id']}"
        for title in "12":
            assert persist("PATCH", path, {"title": title})[0] == 200
        assert persist("PATCH", path, {"title": "rolled back", "userName": "taken"})[0] == 409
        assert (
            persist("PATCH", groups[number % 6], {"Operations": [op("add", "members", refs(user["id"]))]})[0]
            == 204
        )
        assert persist("DELETE", path)[0] in (204, 404)
        return user["id"]

    def disturb():
        seen = 0
        while not done.wait(0.1):
            if (
                len(receiver.seen) >= seen + 30
            ):  # Or, on a slow machine, they would die faster than they start.
                seen = len(receiver.seen)
                with suppress(ProcessLookupError, IndexError):
                    os.kill(chance.choice(server.workers()), signal.SIGKILL)
                deliverers.pop(0).kill()
                deliverers.append(start(sys.executable, "manage.py", "scim_deliver", "--forever"))
                kills.append(seen)

    receiver.answer, users = answer, []
    persist("POST", "/Users", {"userName": "taken"})
    groups = ["/Groups/" + persist("POST", "/Groups", {"displayName": f"G{n}"})[1]["id"] for n in range(6)]
    with ThreadPoolExecutor(4) as pool:
        disturbing = pool.submit(disturb)
        try:
            while len(kills) < 4 and len(users) < 600:
                users += pool.map(sync, range(12))
        finally:
            done.set()
        disturbing.result()
    until(lambda: len({event["id"] for event in receiver.taken}) >= 7 + 6 * len(users))
    until(lambda: site.manage("shell", "-v0", "-c", LEFT) == "0")
    for process in deliverers:
        process.terminate()

    story, places = defaultdict(list), defaultdict(list)
    for event in receiver.taken:
        data = event["data"]
        told = story[data["user"]["id"]] if "user" in data else places[data["group"]["id"]]
        told += [] if told and told[-1]["id"] == event["id"] else [event]  # A repeat may only follow itself.
    assert (len(kills) >= 4, bool(failed_once), [each.wait(30) for each in deliverers]) == (
        True,
        True,
        [0, 0],
    )
    assert len({event["id"] for event in receiver.seen}) == 7 + 6 * len(users)
    for user in users:
        assert [(each["type"], each["data"]["user"]["attributes"].get("title")) for each in story[user]] == [
            ("user.created", None),
            ("user.updated", "1"),
            ("user.updated", "2"),
            ("user.deleted", "2"),
        ]
        moves = [
            each["type"]
            for told in places.values()
            for each in told
            if user in str(each["data"].get("users"))
        ]
        assert moves == ["group.members_added", "group.members_removed"]


def test_runs_of_maintenance_at_once_send_each_thing_once(site, token, receiver):
    server = site.serve(**receiver.env)
    for number in range(30):
        server.call(token, "POST", "/Users", {"userName": f"at-once-{number}"})
    for _ in range(5):
        server.call(token, "POST", "/Users", {})
    env = site.env | receiver.env | {"ALERT_EMAILS": "ops@app.example", "SITE_URL": "https://app.example"}

    def maintain(_number):
        command = [sys.executable, "manage.py", "scim_maintain"]
        return subprocess.run(
            command, cwd=site.root, env=env, stdout=subprocess.PIPE, text=True, check=True
        ).stdout

    with ThreadPoolExecutor(3) as pool:
        lines = "".join(pool.map(maintain, range(3))).splitlines()

    subjects = [line for line in lines if line.startswith("Subject:")]
    assert any("are failing" in each for each in subjects)
    assert (len(subjects), len(receiver.seen)) == (len(set(subjects)), 30)


def test_celery_delivers_with_a_real_worker(site, token, receiver, start, tmp_path):
    require_program("redis-server")
    broker = tmp_path / "redis.sock"
    start("redis-server", "--port", "0", "--unixsocket", broker, "--save", "")
    until(broker.exists)
    env = {"BROKER_URL": f"redis+socket://{broker}"}
    options = ["--concurrency", "2", "--without-mingle", "--without-gossip"]
    worker = start(
        sys.executable,
        "-m",
        "celery",
        "--quiet",
        "--app",
        "tests.faults.celery_app",
        "worker",
        *options,
        **env,
    )
    script = "import tests.faults.celery_app; from scim_provisioning import testing; "
    script += "testing.deactivate_user(testing.provision_user('by-celery'))"

    try:
        assert start(sys.executable, "-c", script, **env).wait(120) == 0
        until(lambda: len(receiver.taken) == 3)
    finally:
        worker.terminate()
        worker.wait(60)

    assert receiver.types() == ["user.created", "user.deactivated", "user.updated"]
