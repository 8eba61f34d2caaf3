"""Compare the first sync of a customer's existing people with that of new ones.

python -m benchmarks.members [PEOPLE]

The existing accounts are written in bulk, so the sync's first request also pays for indexing them.
"""

import sys
from contextlib import ExitStack

import psycopg

from .harness import Site, database, python, serve, vacuum
from .people import person

#: How the customer's people stand before the sync: absent, in its organisation alone, or in another too.
CASES = {"new": 0, "managed": 1, "member": 2}
BULK = 100
#: The most that existing people may cost, as a multiple of new ones.
TARGET = 1.5
SEED = """
from django.contrib.auth.models import User
from benchmarks.people import person
from example_project.people.models import Member, Organisation
from scim_provisioning import tenants

organisations = [Organisation.objects.create(slug=slug, name=slug) for slug in ("acme", "other")]
accounts = User.objects.bulk_create(
    User(username=f"user{{number}}", email=person(number)["userName"])
    for number in range({people} if {tenants} else 0)
)
Member.objects.bulk_create(
    Member(organisation=organisation, account=account, role=("owner", "admin", "guest")[account.pk % 3])
    for account in accounts
    for organisation in organisations[:{tenants}]
)
directory = tenants.ensure_directory("acme", allowed_domains=["example.com"])
print(tenants.issue_token(tenants.create_provider(directory))[1])
"""


def start(stack: ExitStack, case: str, people: int) -> Site:
    url = stack.enter_context(database(case))
    python(url, "manage.py", "migrate", "-v0")
    token = python(url, "manage.py", "shell", "--command", SEED.format(people=people, tenants=CASES[case]))
    vacuum(url)
    return serve(stack, url, token)


def rows(site: Site, query: str) -> list[tuple[object, ...]]:
    with psycopg.connect(site.url) as connection:
        return connection.execute(query).fetchall()


def roles(site: Site) -> list[tuple[object, ...]]:
    return rows(site, "SELECT organisation_id, account_id, role FROM people_member ORDER BY 1, 2")


def send(site: Site, numbers: range, *, in_bulk: bool) -> float:
    """Create the users, and return the milliseconds that it took. A refusal raises."""
    if not in_bulk:
        return sum(site.call("POST", "/Users", person(number))[1] for number in numbers)
    operations = [{"method": "POST", "path": "/Users", "data": person(number)} for number in numbers]
    reply, elapsed = site.call("POST", "/Bulk", {"Operations": operations})
    if (statuses := {each["status"] for each in reply["Operations"]}) != {"201"}:
        raise RuntimeError(f"Bulk answered {statuses}.")
    return elapsed


def measure(people: int, *, in_bulk: bool) -> dict[str, float]:
    """Return the seconds of each case. They take turns, so that the machine's load falls on all alike."""
    with ExitStack() as stack:
        sites = {case: start(stack, case, people) for case in CASES}
        before, totals = {case: roles(site) for case, site in sites.items()}, dict.fromkeys(CASES, 0.0)
        for first in range(0, people, BULK):
            for case, site in sites.items():
                totals[case] += send(site, range(first, min(first + BULK, people)), in_bulk=in_bulk) / 1000
        for case in ("managed", "member"):
            kinds = rows(
                sites[case], "SELECT kind, COUNT(*) FROM scim_provisioning_provisioneduser GROUP BY 1"
            )
            if roles(sites[case]) != before[case] or kinds != [(case, people)]:
                raise RuntimeError(f"In the case {case}, a role has changed, or the kinds are {kinds}.")
        return totals


def main() -> None:
    people = int(sys.argv[1]) if sys.argv[1:] else 10_000
    worst = 0.0
    for title, in_bulk in (("One by one", False), (f"Bulk of {BULK}", True)):
        totals = measure(people, in_bulk=in_bulk)
        figures = (f"{case} {each:.1f} s ({each / totals['new']:.2f})" for case, each in totals.items())
        print(f"{title}, {people} people: {', '.join(figures)}", flush=True)
        worst = max(worst, max(totals.values()) / totals["new"])
    sys.exit(worst > TARGET)


if __name__ == "__main__":
    main()
