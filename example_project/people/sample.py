"""Sample data: an invented organisation, provisioned through the SCIM API, that fills every console page."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any
from unittest import mock

from django.conf import settings
from django.contrib.auth.models import Group, Permission, User
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from scim_provisioning.models import ProvisionedGroup, ProvisionedUser
from scim_provisioning.testing import ScimClient

ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
GIVEN = ("Ada", "Bruno", "Chiara", "Dev", "Émile", "Freya", "Gus", "Hana", "Idris", "Juno", "Kofi")
FAMILY = ("Amari", "Brandt", "Costa", "Dunne", "Eze", "Fujii", "Grant")
TEAMS = {"Engineering": "Engineer", "Finance": "Accountant", "Sales": "Account Manager", "Support": "Adviser"}


@contextmanager
def days_ago(days: float) -> Iterator[None]:
    """Set Django's clock back by this many days within the block, so that the sample data has a history."""
    clock = timezone.now
    with mock.patch.object(timezone, "now", side_effect=lambda: clock() - timedelta(days=days)):
        yield


def connect(slug: str, **details: Any) -> ScimClient:
    """Return a SCIM test client for the provider with this slug, which sends its requests to localhost."""
    client = ScimClient(slug, **details)
    client.client.defaults["SERVER_NAME"] = "localhost"
    return client


def create(client: ScimClient, path: str, /, **body: Any) -> Any:
    """Create a resource through the SCIM API and return its id, or raise RuntimeError."""
    response = client.post(path, body)
    if response.status_code != 201:
        raise RuntimeError(response.json()["detail"])
    return response.json()["id"]


def change(client: ScimClient, path: str, attribute: str, value: Any, op: str = "replace") -> None:
    """Send a PATCH request with one operation on an attribute."""
    client.patch(path, {"Operations": [{"op": op, "path": attribute, "value": value}]})


def submit(admin: Client, page: str, /, *arguments: str, **form: object) -> None:
    """Post a form to an admin page as a staff user, and raise RuntimeError unless it redirects."""
    if admin.post(reverse(f"admin:{page}", args=arguments), form).status_code != 302:
        raise RuntimeError(f"The page {page} refused its form.")


def create_sample_user(client: ScimClient, number: int, team: str, domain: str) -> str:
    """Provision an invented employee, whose name depends on `number`, and return their SCIM id."""
    given, family = GIVEN[number % len(GIVEN)], FAMILY[number % len(FAMILY)]
    address = f"{given}.{family}@{domain}".lower().replace("é", "e")
    attributes = {
        "name": {"givenName": given, "familyName": family},
        "emails": [{"value": address, "type": "work", "primary": True}],
        ENTERPRISE: {"department": team, "employeeNumber": str(4100 + number)},
        settings.BADGE: {"badgeNumber": f"B-{number:03}"},
    }
    return str(
        create(client, "/Users", userName=address, externalId=f"e{number}", title=TEAMS[team], **attributes)
    )


def provision_staff(admin: Client) -> None:
    """Create sample employees and groups through SCIM, with a month of changes, refusals and locked users."""
    chance, people = random.Random(7), []
    with days_ago(28):
        entra = connect("entra", kind="entra", options={"removal_limit": 25})
        teams = {name: create(entra, "/Groups", displayName=name) for name in (*TEAMS, "Summer Interns")}
    for number, age in enumerate([27] * 12 + sorted(chance.choices(range(1, 27), k=30), reverse=True)):
        with days_ago(age):
            team = chance.choice(list(TEAMS))
            people.append(create_sample_user(entra, number, team, "example.com"))
            change(entra, f"/Groups/{teams[team]}", "members", [{"value": people[-1]}], "add")
            if number % 9 == 4:
                change(entra, f"/Users/{people[-1]}", "active", "maybe")
    create(entra, "/Devices", serial="LT-1042", model="14-inch laptop", holder={"value": people[0]})
    with days_ago(0.5):
        for index in (5, 6, 7):
            change(entra, f"/Users/{people[index]}", "active", False)
        for index in (7, 8):
            entra.delete(f"/Users/{people[index]}")
        entra.delete(f"/Groups/{teams['Summer Interns']}")
        for index, reason in ((2, "Keeps access until the audit ends"), (3, "Wrong title in the HR system")):
            user = ProvisionedUser.objects.get(scim_id=people[index])
            submit(
                admin,
                "scim_provisioning_provisioneduser_act",
                "lock",
                ids=user.pk,
                reason=reason,
                confirmed="yes",
            )
    change(entra, f"/Users/{people[2]}", "active", False)
    change(entra, f"/Users/{people[3]}", "title", "Intern")
    User.objects.get_or_create(username="lena.vogt@example.com", defaults={"email": "lena.vogt@example.com"})
    entra.post("/Users", {"userName": "lena.vogt@example.com", "displayName": "Lena Vogt"})
    change(entra, f"/Users/{people[0]}", "title", "Head of Engineering")

    helpdesk = Group.objects.get_or_create(name="Helpdesk")[0]
    helpdesk.permissions.set(Permission.objects.filter(codename="view_provisioneduser"))
    support = ProvisionedGroup.objects.get(scim_id=teams["Support"])
    submit(admin, "scim_provisioning_rolemapping_add", group=support.pk, auth_groups=helpdesk.pk)
