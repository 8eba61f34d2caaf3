"""Time a plain site and the example site beside two other packages and a bare DRF floor: `make bench`."""

import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack
from statistics import median

from .harness import EXAMPLE_SITE, PLAIN_SITE, ROOT, Site, database, start_site, stop, vacuum
from .people import person

USERS = 10_000
PEERS = ("django-scim2", "django-scim2-server")
SYNC = ROOT / "benchmarks/sync"
OURS = {"plain": PLAIN_SITE, "example": EXAMPLE_SITE}
#: The most that the plain site's time may be, as a share of the faster peer's.
TARGETS = {
    "lookup userName, hit": 0.85,
    "lookup externalId": 0.85,
    "GET user": 0.9,
    "lookup userName, miss": 1.2,
    "create user": 1.3,
    "PUT user": 1.3,
    "PATCH deactivate": 1.3,
    "first sync, per user": 1.25,
    "list 100, first page": 0.55,
    "list 100, deep page": 0.55,
    "list 100, first page, unvacuumed": 0.55,
    "list 100, deep page, unvacuumed": 0.55,
    "add 1 member": 0.1,
    "remove 1 member": 0.1,
    "add 100 members": 0.16,
    "GET group with members": 0.2,
    "Bulk sync, per user": 1 / 3,
}


def start_peer(stack: ExitStack, name: str) -> Site:
    url = stack.enter_context(database(name))
    command = [sys.executable, SYNC / "serve-peer", name, "0", "--seed", str(USERS), "--fresh"]
    process = subprocess.Popen(
        command, env={**os.environ, "DATABASE_URL": url}, stdout=subprocess.PIPE, text=True
    )
    stack.callback(stop, process)
    assert process.stdout is not None
    ready = re.search(r":(\d+)/.*,(.*)", process.stdout.readline()) or sys.exit(f"{name} did not start.")
    return Site(url, int(ready[1]), ready[2], process)


def fresh_lists(sites: dict[str, Site]) -> dict[str, dict[str, dict[str, float]]]:
    """Time lists before any VACUUM or ANALYZE, as a first sync leaves the tables."""
    results = {}
    for row, start in (
        ("list 100, first page, unvacuumed", 1),
        ("list 100, deep page, unvacuumed", USERS - 99),
    ):
        samples = defaultdict(list)
        for name, site in list(sites.items()) * 16:
            page, elapsed = site.call("GET", "/Users", startIndex=start, count=100)
            assert (page["totalResults"], len(page["Resources"])) == (USERS, 100)
            samples[name].append(elapsed)
        results[row] = {name: {"median_ms": median(times[1:])} for name, times in samples.items()}
    return results


def time_bulk_sync(site: Site) -> float:
    """Create 1,000 users in Bulk requests of 200, and return the median milliseconds for each user."""
    times = []
    for start in range(0, 1000, 200):
        posts = [{"method": "POST", "path": "/Users", "data": person(start + n, "Bulk")} for n in range(200)]
        reply, elapsed = site.call("POST", "/Bulk", {"Operations": posts})
        assert {operation["status"] for operation in reply["Operations"]} == {"201"}
        times.append(elapsed / len(posts))
    return median(times)


def main(*options: str) -> int:
    with ExitStack() as stack:
        sites = {name: start_peer(stack, name) for name in ("floor", *PEERS)}
        sites |= {name: start_site(stack, USERS, fresh=True, settings=each) for name, each in OURS.items()}
        results = fresh_lists(sites)
        for each in sites.values():
            vacuum(each.url)
        targets = [f"{name}={each.target}" for name, each in sites.items()]
        command = [sys.executable, SYNC / "sync_bench.py", "--json", *options, *targets]
        # It exits with 1, because both peers ignore excludedAttributes.
        results |= json.loads(subprocess.run(command, stdout=subprocess.PIPE).stdout)["operations"]
        results["Bulk sync, per user"] = results["first sync, per user"] | {
            name: {"median_ms": time_bulk_sync(sites[name])} for name in OURS
        }
        memory = max(sites[name].peak_megabytes() for name in OURS)
    columns = ["operation (ms)", *sites, *(f"{name} ÷ faster peer" for name in OURS), "target"]
    print(f"| {' | '.join(columns)} |\n{'| --- ' * len(columns)}|")
    missed = [name for name, row in results.items() if any("failure" in row[each] for each in OURS)]
    for name, target in TARGETS.items():
        times = {each: results[name][each].get("median_ms", float("inf")) for each in sites}
        shares = {each: times[each] / min(times[peer] for peer in PEERS) for each in OURS}
        missed += [name] if shares["plain"] > target else []
        cells = [*(f"{each:.2f}" for each in times.values()), *(f"{each:.3f}" for each in shares.values())]
        print(f"| {name} | {' | '.join(cells)} | {target:.2f} |")
    print(f"\nPeak memory of our workers: {memory:.0f} MB. Missed: {', '.join(missed) or 'none'}.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
