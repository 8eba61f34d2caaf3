"""Time what happens to one large customer: a mapping, a seat limit, a move and a deletion.

python -m benchmarks.customer [PEOPLE]

It exits with 1 if a transaction of the mapping, the move or the deletion is not short.
"""

import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from itertools import count

from .harness import ROOT, database, environment, python
from .people import person

#: The most seconds that one transaction may take.
TARGET = 10
BULK = 1000


def timed(title: str, work: Callable[[], object]) -> float:
    """Print how long the work takes, and return the seconds of its longest transaction."""
    from django.db import connection

    lengths, began = [0.0], [0.0]

    def watch(execute: Callable[..., object], *query: object) -> object:
        if connection.in_atomic_block and not connection.run_on_commit:
            began[0] = time.monotonic()
            connection.on_commit(lambda: lengths.append(time.monotonic() - began[0]))
        return execute(*query)

    start = time.monotonic()
    with connection.execute_wrapper(watch):
        work()
    print(f"{title}: {time.monotonic() - start:.0f} s, longest transaction {max(lengths):.1f} s", flush=True)
    return max(lengths)


def live(people: int) -> None:
    """Sync one large customer, then time each operation on it. This runs inside the example site."""
    from django.db import connection

    from example_project.people.models import Member, Organisation
    from scim_provisioning import tenants
    from scim_provisioning.testing import ScimClient

    directory = tenants.ensure_directory("acme", allowed_domains=["example.com"])
    old, numbers = ScimClient(tenants.create_provider(directory, kind="okta").slug), count(people)
    old.client.defaults["HTTP_HOST"] = "localhost"
    group = old.post("/Groups", {"displayName": "Everybody"}).json()["id"]
    for first in range(0, people, BULK):
        posts = [
            {"method": "POST", "path": "/Users", "data": person(n)}
            for n in range(first, min(first + BULK, people))
        ]
        results = old.post("/Bulk", {"Operations": posts}).json()["Operations"]
        members = [{"value": each["location"].rpartition("/")[2]} for each in results]
        old.patch(f"/Groups/{group}", {"Operations": [{"op": "add", "path": "members", "value": members}]})
    connection.cursor().execute("VACUUM ANALYZE")

    def create() -> float:
        start = time.monotonic()
        if (status := old.post("/Users", person(next(numbers))).status_code) != 201:
            raise RuntimeError(f"A create got {status}.")
        return (time.monotonic() - start) * 1000

    for seats in (None, people + 100):
        Organisation.objects.update(seats=seats)
        print(f"create, limit {seats}: {statistics.median(create() for _ in range(21)):.0f} ms", flush=True)
    new = tenants.create_provider(directory, kind="entra")
    longest = [timed("map a name", lambda: tenants.map_group_name(directory, "everybody", "admin"))]
    longest.append(timed("move", lambda: tenants.move_users(old.provider, new)))
    if (admins := Member.objects.filter(role="admin").count()) != people or old.provider.users.exists():
        raise RuntimeError(f"{admins} have the role, or some have not moved.")
    longest.append(timed("delete, erasing", lambda: tenants.delete_directory(directory, users="erase")))
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")
    sys.exit(max(longest) > TARGET)


def main() -> None:
    people = int(sys.argv[1]) if sys.argv[1:] else 100_000
    with database("customer") as url:
        python(url, "manage.py", "migrate", "-v0")
        script = f"from benchmarks.customer import live; live({people})"
        command = [sys.executable, "manage.py", "shell", "-v0", "--command", script]
        status = subprocess.run(command, cwd=ROOT, env=environment(url), check=False).returncode
    sys.exit(status)


if __name__ == "__main__":
    main()
