"""Time 200 tenants that sync at once through two servers, beside one alone.

python -m benchmarks.load [SECONDS]
"""

import itertools
import json
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from statistics import median, quantiles

from .harness import Site, database, python, serve
from .people import person

TENANTS, ENTRA_RATE = 200, 25
CONNECT = f"""
import json
from scim_provisioning import tenants
directories = [tenants.ensure_directory(n, name=f"Customer {{n}}") for n in range({TENANTS + 1})]
providers = [tenants.create_provider(each, kind="entra") for each in directories]
print(json.dumps([tenants.issue_token(each)[1] for each in providers]))
"""


def sync(servers: list[Site], name: str, deadline: float) -> list[float]:
    """Sync until the deadline, and return the milliseconds of each request.

    Requests go one at a time, to each server in turn. Any reply but a 2xx ends the run with an error.
    """
    times, turns = [], itertools.cycle(servers)

    def call(method: str, path: str, body: object = None, **query: str) -> dict[str, str]:
        reply, elapsed = next(turns).call(method, path, body, **query)
        times.append(elapsed)
        return reply

    def requests() -> Iterator[object]:
        group = "/Groups/" + call("POST", "/Groups", {"displayName": "Staff"})["id"]
        for number in itertools.count():
            new = person(number, name)
            yield call("GET", "/Users", filter=f'userName eq "{new["userName"]}"')
            yield (user := call("POST", "/Users", new)["id"])
            yield call(
                "PATCH", group, {"Operations": [{"op": "Add", "path": "members", "value": [{"value": user}]}]}
            )
            if number % 5 == 4:
                yield call("PATCH", f"/Users/{user}", {"active": False})

    for _reply in requests():
        if time.monotonic() > deadline:
            break
    return times


def busy_seconds() -> float:
    """Return the busy seconds of all the machine's cores, so that the database's work counts too."""
    user, nice, system, _idle, _wait, irq, soft, *_ = map(int, Path("/proc/stat").read_text().split()[1:11])
    return (user + nice + system + irq + soft) / os.sysconf("SC_CLK_TCK")


def run(servers: list[Site], tokens: dict[int, str], seconds: int) -> str:
    start, busy, own = time.monotonic(), busy_seconds(), time.process_time()
    with ThreadPoolExecutor(len(tokens)) as pool:
        running = [
            pool.submit(sync, [replace(each, token=token) for each in servers], f"T{number}", start + seconds)
            for number, token in tokens.items()
        ]
        times = [elapsed for each in running for elapsed in each.result()]
    rate = len(times) / (time.monotonic() - start)
    per_core = len(times) / (busy_seconds() - busy - (time.process_time() - own))
    figures = (rate, median(times), quantiles(times, n=100)[98], per_core)
    return (
        f"| {len(tokens)} | {' | '.join(f'{each:.0f}' for each in figures)} | {per_core / ENTRA_RATE:.1f} |"
    )


def main(seconds: int) -> None:
    with ExitStack() as stack:
        url = stack.enter_context(database("load"))
        python(url, "manage.py", "migrate", "-v0")
        alone, *tokens = json.loads(python(url, "manage.py", "shell", "-c", CONNECT))
        servers = [serve(stack, url, alone) for _ in range(2)]
        for server in servers:
            server.call("GET", "/Users")
        heads = [
            "tenants",
            "requests a second",
            "median (ms)",
            "99th percentile (ms)",
            "requests per core-second",
        ]
        print(f"| {' | '.join(heads)} | tenants at {ENTRA_RATE} a second per core |\n{'| --- ' * 6}|")
        print(run(servers, {TENANTS: alone}, seconds // 3), flush=True)
        print(run(servers, dict(enumerate(tokens)), seconds), flush=True)
        print(f"\nEvery reply was a 2xx. scim_verify: {python(url, 'manage.py', 'scim_verify')}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
