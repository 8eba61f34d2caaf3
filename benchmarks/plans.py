"""Check the query plans by the work that they do: python -m benchmarks.plans, on an empty, migrated database.

Each hot operation runs against 20,000 users and a 5,000-member group, and again for a tenant that the
planner's statistics have never seen. A plan that scans either would read thousands of rows.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import django

from . import seed
from .people import person

MOST_ROWS = 1500
_POSTGRES = """
    SELECT SUM(pg_stat_get_xact_tuples_returned(oid))
    FROM pg_class WHERE relnamespace = 'public'::regnamespace
"""


@contextmanager
def rows_read(connection: Any) -> Iterator[Callable[[], int]]:
    """Yield a function that returns the database's own running count of rows read.

    SQLite has none, so ten steps of its engine count as a row.
    """

    def read(sql: str) -> int:
        with connection.cursor() as cursor:
            cursor.execute(sql)
            return sum(int(row[-1]) for row in cursor.fetchall())

    if connection.vendor == "sqlite":
        steps: list[None] = []
        connection.connection.set_progress_handler(lambda: steps.append(None), 10)
        yield lambda: len(steps)
    else:
        yield lambda: read(
            _POSTGRES if connection.vendor == "postgresql" else "SHOW STATUS LIKE 'Handler_read%'"
        )


def operations(client: Any, user: dict[str, Any], group: str) -> dict[str, Callable[[], Any]]:
    path, cursor = f"/Users/{user['id']}", client.get("/Users", cursor="", count=10).json()["nextCursor"]

    def members(verb: str) -> Any:
        return client.patch(
            f"/Groups/{group}", {"Operations": [{"op": verb, "path": "members", "value": [user["id"]]}]}
        )

    return {
        "look-up by userName": lambda: client.get("/Users", filter=f"userName eq {user['userName']}"),
        "look-up by externalId": lambda: client.get("/Users", filter=f"externalId eq {user['externalId']}"),
        "look-up by email": lambda: client.get(
            "/Users", filter=f"emails[type eq work].value eq {user['userName']}"
        ),
        "look-up with two terms": lambda: client.get(
            "/Users", filter=f"active eq true and externalId eq {user['externalId']}"
        ),
        "look-up by displayName": lambda: client.get("/Groups", filter="displayName eq Big", attributes="id"),
        "one member of one group": lambda: client.get(
            "/Groups", filter=f"id eq {group} and members eq {user['id']}", attributes="id"
        ),
        "GET user": lambda: client.get(path),
        "create": lambda: client.post("/Users", person(0, client.provider.slug + "-new")),
        "remove one member": lambda: members("remove"),
        "add one member": lambda: members("add"),
        "deactivate": lambda: client.patch(path, {"active": False}),
        "cursor page": lambda: client.get("/Users", cursor=cursor, count=10),
        "delete": lambda: client.delete(path),
    }


def main() -> int:
    django.setup()
    from django.db import connection, transaction

    from scim_provisioning.testing import ScimClient

    for number in range(10):  # Among several tenants, a plan that reads all of one looks cheap.
        seed.add_users(ScimClient(f"small-{number}").provider.slug, 20, prefix=f"small{number}")
    work: dict[str, list[int]] = {}
    for slug, size in (("known", 20_000), ("unseen", 5000)):
        client = ScimClient(slug)
        client.client.defaults["SERVER_NAME"] = "localhost"
        seed.add_users(slug, size, prefix=slug)
        ids = list(client.provider.users.order_by("pk").values_list("scim_id", flat=True)[:5000])
        group = client.post("/Groups", {"displayName": "Big", "members": ids}, attributes="id").json()["id"]
        if slug == "known":
            seed.analyse()
        for name, run in operations(client, client.get(f"/Users/{ids[-1]}").json(), group).items():
            with transaction.atomic(), rows_read(connection) as count:
                before = count()
                assert run().status_code < 300, name
                work.setdefault(name, []).append(count() - before)
    for name, counts in work.items():
        print(f"{connection.vendor}: {name}: {counts[0]} rows read; {counts[1]} for an unseen tenant")
    return int(max(map(max, work.values())) > MOST_ROWS)


if __name__ == "__main__":
    sys.exit(main())
