"""Time a write, statement by statement: python -m benchmarks.statements [USERS].

It calls the plain site's WSGI application in this process, so no figure includes a server or a socket.
"""

import json
import os
import re
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from statistics import median
from unittest.mock import patch

import psycopg
from django.core.wsgi import get_wsgi_application
from django.db import connection
from django.test import RequestFactory

from .harness import PLAIN_SITE, environment, start_site
from .people import person

ROUNDS = 200


def name_of(sql: str) -> str:
    """Return the verb and the first table of a statement."""
    found = re.match(r'\(?(SELECT|INSERT|UPDATE|DELETE)\b.*?"((?:scim|auth)_\w+)"', sql)
    return f"{found[1]} {found[2].removeprefix('scim_provisioning_')}" if found else sql.split()[0]


class Profile:
    def __init__(self, token: str) -> None:
        self.application = get_wsgi_application()
        self.requests = RequestFactory(SERVER_NAME="localhost", headers={"Authorization": f"Bearer {token}"})
        self.spent: dict[str, float] = defaultdict(float)
        self.samples: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))

    def watch(self, stack: ExitStack, owner: type, method: str, name: Callable[..., str]) -> None:
        original = getattr(owner, method)

        def timed(*args: object) -> object:
            start = time.perf_counter()
            result = original(*args)
            elapsed = (time.perf_counter() - start) * 1000
            self.spent[name(*args)] += elapsed
            return result

        stack.enter_context(patch.object(owner, method, timed))

    def call(self, operation: str, method: str, path: str, body: object) -> str:
        """Send a request, record where its time went, and return the id of the resource."""
        request = self.requests.generic(method, f"/scim/v2{path}", json.dumps(body), "application/scim+json")
        self.spent.clear()
        start = time.perf_counter()
        reply = b"".join(self.application(request.environ, lambda *_: None))
        self.spent["Python"] = (time.perf_counter() - start) * 1000 - sum(self.spent.values())
        for name, elapsed in self.spent.items():
            self.samples[operation][name].append(elapsed)
        return str(json.loads(reply)["id"])

    def show(self) -> None:
        for operation, parts in self.samples.items():
            times = {name: median(each) for name, each in parts.items() if len(each) == len(parts["Python"])}
            total = sum(times.values())
            print(f"\n| {operation}: {total:.1f} ms | share |\n| --- | --- |")
            for name, elapsed in times.items():
                print(f"| {name} | {elapsed / total:.0%} |")


def main(size: int) -> None:
    with ExitStack() as stack:
        site = start_site(stack, size, settings=PLAIN_SITE)
        os.environ |= environment(site.url, DJANGO_SETTINGS_MODULE=PLAIN_SITE)
        profile = Profile(site.token)
        stack.callback(connection.close)
        from scim_provisioning.models import ProvisionedUser

        members = [{"value": each} for each in ProvisionedUser.objects.values_list("scim_id", flat=True)]
        profile.watch(stack, psycopg.Cursor, "execute", lambda _cursor, sql, *_: name_of(sql))
        profile.watch(stack, psycopg.Connection, "commit", lambda _connection: "COMMIT")
        for number in range(ROUNDS):
            new = person(number, "New")
            path = "/Users/" + profile.call("create", "POST", "/Users", new)
            profile.call(
                "PUT", "PUT", path, {**new, "name": {"givenName": "Noor", "familyName": "Lindqvist"}}
            )
            profile.call("deactivate", "PATCH", path, {"active": False})
        path = "/Groups/" + site.call("POST", "/Groups", {"displayName": "All"})[0]["id"]
        profile.call(f"PUT of {size:,} new members", "PUT", path, {"displayName": "All", "members": members})
        profile.show()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 40_000)
