"""Compare a large directory with one of 10,000 users: python -m benchmarks.scale [USERS]."""

import random
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, datetime
from statistics import median

from .harness import Site, python, start_site
from .people import ENTERPRISE, person

SMALL, ROUNDS, MOST_GROWTH, MOST_MEGABYTES = 10_000, 150, 1.3, 200
#: Each row, the row that it is measured against, and the most that it may take of that one's time.
RATIOS = (
    ("look-up by employeeNumber", "look-up by userName", 2.5),
    ("filter on meta.lastModified", "look-up by userName", 2.5),
    ("console: `overview/`", "console: `provisioneduser/`", 3),
    ("console: `provisioneduser/?q=user0000777`", "console: `provisioneduser/`", 3),
)
LOG_IN = """
from django.test import Client
client = Client()
client.force_login(User.objects.create_superuser("admin"))
print(client.cookies["sessionid"].value)
"""


class Directory:
    """A site with a group that contains a fifth of its users, or 100,000 at most."""

    def __init__(self, site: Site, size: int) -> None:
        self.site, self.size, self.chance = site, size, random.Random(0)
        self.ids: list[str] = []
        self.cursors = [""]
        while len(self.ids) < min(size, 100_000):
            page = site.call("GET", "/Users", cursor=self.cursors[-1], count=1000, attributes="id")[0]
            self.ids += [user["id"] for user in page["Resources"]]
            self.cursors += filter(None, [page.get("nextCursor")])
        self.group = self.new_group("Big", min(size // 5, 100_000))

    def new_group(self, name: str, count: int = 0) -> str:
        created = self.site.call("POST", "/Groups", {"displayName": name, "members": self.members(count)})[0]
        return f"/Groups/{created['id']}"

    def members(self, count: int) -> list[dict[str, str]]:
        base = "https://example.com/scim/v2/Users/"
        return [{"value": each, "display": "Seed User", "$ref": base + each} for each in self.ids[:count]]

    def round(self, number: int) -> Iterator[tuple[str, float]]:
        # The users that the rounds create have the first employee numbers too.
        call, known = self.site.call, person(self.chance.randrange(ROUNDS, self.size))
        filters = {
            "userName": f'userName eq "{known["userName"]}"',
            "externalId": f'externalId eq "{known["externalId"]}"',
            "email": f'emails[type eq "work"].value eq "{known["userName"]}"',
            "employeeNumber": f'{ENTERPRISE}:employeeNumber eq "{known[ENTERPRISE]["employeeNumber"]}"',
        }
        for name, text in filters.items():
            page, elapsed = call("GET", "/Users", filter=text)
            assert page["totalResults"] == 1
            yield f"look-up by {name}", elapsed
        yield "GET user", call("GET", "/Users/" + self.chance.choice(self.ids))[1]
        since = datetime.now(UTC).isoformat()
        yield from self.writes(number)
        page, elapsed = call("GET", "/Users", filter=f'meta.lastModified gt "{since}"')
        assert page["totalResults"] == 1
        yield "filter on meta.lastModified", elapsed
        yield "first cursor page", call("GET", "/Users", cursor="")[1]
        yield "later cursor page", call("GET", "/Users", cursor=self.chance.choice(self.cursors[1:]))[1]

    def writes(self, number: int) -> Iterator[tuple[str, float]]:
        call, new = self.site.call, person(number, "New")
        created, elapsed = call("POST", "/Users", new)
        yield "create", elapsed
        yield "PUT", call("PUT", "/Users/" + created["id"], {**new, "displayName": "Renamed"})[1]
        for verb in ("add", "remove"):
            operation = {"op": verb, "path": "members", "value": [{"value": created["id"]}]}
            yield f"{verb} one member", call("PATCH", self.group, {"Operations": [operation]})[1]
        yield "deactivate", call("PATCH", "/Users/" + created["id"], {"active": False})[1]

    def put_everybody(self, group: str, name: str) -> float:
        reply, elapsed = self.site.call(
            "PUT", group, {"displayName": name, "members": self.members(len(self.ids))}
        )
        assert len(reply["members"]) == len(self.ids)
        return elapsed

    def heavy_requests(self) -> Iterator[tuple[str, float]]:
        call, count, group = self.site.call, len(self.ids), self.new_group("All")
        for name in (f"PUT of {count:,} new members", "the same PUT again"):
            yield name, self.put_everybody(group, "All")
        for number in range(10):
            self.new_group(f"Large {number}", count // 5)
        reply, elapsed = call("GET", "/Groups")
        yield (
            f"list of groups with {sum(len(each['members']) for each in reply['Resources']):,} members",
            elapsed,
        )
        yield "last page by index", call("GET", "/Users", startIndex=self.size - 99)[1]
        yield "filter on title, which has no index", call("GET", "/Users", filter='title eq "nobody"')[1]
        cookie = {"Cookie": "sessionid=" + python(self.site.url, "manage.py", "shell", "-c", LOG_IN)}
        for page in (
            "overview/",
            "reviewqueue/",
            "provisioneduser/",
            "provisioneduser/?q=seed.user0000777@example.com",
            "provisioneduser/?q=user0000777",
            "provisionedgroup/",
            "provisionedgroup/2/change/",
            "membership/",
            "event/",
        ):
            times = [
                self.site.send("GET", f"/admin/scim_provisioning/{page}", None, cookie)[1] for _ in range(5)
            ]
            yield f"console: `{page}`", median(times)


def main(size: int) -> int:
    with ExitStack() as stack:
        small, large = (Directory(start_site(stack, each), each) for each in (SMALL, size))
        samples = defaultdict(list)
        for number in range(ROUNDS):
            for directory in (small, large) if number % 2 else (large, small):
                for name, elapsed in directory.round(number):
                    samples[name, directory].append(elapsed)
        print(f"| operation (ms) | {SMALL:,} users | {size:,} users | growth |\n| --- | --- | --- | --- |")
        worst, times = 0.0, {}
        for name in dict.fromkeys(name for name, _ in samples):
            before, after = median(samples[name, small]), median(samples[name, large])
            worst, times[name] = max(worst, after / before), after
            print(f"| {name} | {before:.2f} | {after:.2f} | {after / before:.2f} |")
        print(f"\n| at {size:,} users | seconds | worker's peak so far (MB) |\n| --- | --- | --- |")
        for name, elapsed in large.heavy_requests():
            times[name] = elapsed
            print(f"| {name} | {elapsed / 1000:.2f} | {large.site.peak_megabytes():.0f} |", flush=True)
        missed = worst > MOST_GROWTH or large.site.peak_megabytes() > MOST_MEGABYTES
    print("\n| time | divided by | ratio | target |\n| --- | --- | --- | --- |")
    for name, base, most in RATIOS:
        print(f"| {name} | {base} | {times[name] / times[base]:.2f} | {most} |")
        missed |= times[name] / times[base] > most
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 100_000))
