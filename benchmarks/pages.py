"""Time the portal and the console among 1,000 customers: python -m benchmarks.pages [USERS].

It fills the empty PostgreSQL database in DATABASE_URL, and exits with 1 if a page's queries grow with it.
"""

import sys
import time
from statistics import median

import django

from . import seed

CUSTOMERS = 1000


def main(size: int) -> int:
    django.setup()
    from django.contrib.auth.models import User
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from scim_provisioning import tenants
    from scim_provisioning.contrib.portal.links import create_link
    from scim_provisioning.testing import ScimClient

    def customer(name: str, users: int) -> list[str]:
        """Create a customer whose mapped group has a fifth of its users, and return the URLs of its pages."""
        directory = tenants.ensure_directory(name, name=name)
        idp = ScimClient(tenants.create_provider(directory).slug)
        idp.client.defaults["SERVER_NAME"] = "localhost"
        seed.add_many_users(name, users, prefix=name)
        members = list(idp.provider.users.values_list("scim_id", flat=True)[: users // 5])
        idp.post("/Groups", {"displayName": "Staff", "members": members}, attributes="id")
        tenants.map_role(directory, group := directory.groups.get(), "guest")
        user = group.memberships.first().user_id
        portal = [
            "",
            "users/",
            "users/?q=user00001",
            f"users/{user}/",
            "groups/",
            f"groups/{group.pk}/",
            "roles/",
        ]
        portal += [f"groups/{group.pk}/role/?role=admin", "activity/", "activity/?show=changes"]
        console = ["overview/", "overview/?attention=1", "identityprovider/", "provisioneduser/", "event/"]
        urls = [f"/portal/for/{name}/{page}" for page in portal]
        browser.post("/portal/open/", {"key": create_link(directory)[1].partition("key=")[2]})
        return urls + [f"/admin/scim_provisioning/{page}" for page in console]

    def measure(url: str) -> tuple[int, float]:
        times = []
        for _ in range(3):
            with CaptureQueriesContext(connection) as queries:
                start = time.perf_counter()
                assert browser.get(url).status_code == 200, url
                times.append((time.perf_counter() - start) * 1000)
        return len(queries), median(times)

    def add_customers(count: int) -> None:
        for number in range(count):
            directory = tenants.ensure_directory(number, name=f"Customer {number}")
            if not directory.providers.exists():
                tenants.create_provider(directory)

    browser = Client(SERVER_NAME="localhost")
    browser.force_login(User.objects.create_superuser("admin"))
    add_customers(20)
    small = [measure(url) for url in customer("small", 200)]
    add_customers(CUSTOMERS)
    urls = customer("large", size)
    seed.analyse()
    large = [measure(url) for url in urls]
    print("| page | queries, small | queries, large | ms, large |\n| --- | --- | --- | --- |")
    for url, (few, _), (many, elapsed) in zip(urls, small, large, strict=True):
        print(f"| `{url}` | {few} | {many} | {elapsed:.0f} |")
    return int(any(many > few for (few, _), (many, _) in zip(small, large, strict=True)))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 100_000))
