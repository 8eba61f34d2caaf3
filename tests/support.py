"""Shorthands for the tests. They work with either user model."""

import io
import json
import os
import shutil
from contextlib import contextmanager
from datetime import timedelta

import pytest
import time_machine
from django.contrib.auth import get_user_model
from django.contrib.auth.models import Group, Permission
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from scim_provisioning.models import Event, ProvisionedGroup, ProvisionedUser, RoleMapping
from scim_provisioning.operations import role_mappings
from scim_provisioning.provisioning.events import Actor
from scim_provisioning.testing import ScimClient

ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
BADGE = "urn:example:scim:schemas:extension:Badge"
STAFF = Actor(Event.Source.STAFF, "staff")
Account = get_user_model()
HAS_USERNAME = Account.USERNAME_FIELD == "username"


def ok(response, status=200):
    body = response.getvalue()
    assert response.status_code == status, body[:600]
    return json.loads(body) if body else None


def refused(response, status, scim_type=None):
    """Check that the reply is a SCIM error with this scimType, or with none, and return its detail."""
    error = ok(response, status)
    assert error["schemas"] == ["urn:ietf:params:scim:api:messages:2.0:Error"]
    assert (error["status"], error.get("scimType")) == (str(status), scim_type)
    return error["detail"]


def require_program(name):
    """Skip the test if the program is not on the PATH. In CI, which must run every test, fail it."""
    if not shutil.which(name):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"There is no {name} on the PATH.")


def op(verb, path, *value):
    return {"op": verb, **({"path": path} if path else {}), **({"value": value[0]} if value else {})}


def refs(*ids):
    return [{"value": each} for each in ids]


class Idp(ScimClient):
    def make(self, path, /, **body):
        return ok(self.post(path, body), 201)["id"]

    def user(self, name, /, **attributes):
        return self.make("/Users", userName=name if "@" in name else f"{name}@example.com", **attributes)

    def group(self, name, *members, **attributes):
        return self.make("/Groups", displayName=name, members=refs(*members), **attributes)

    def change(self, path, *operations, **query):
        return self.patch(path, {"Operations": list(operations)}, **query)

    def read(self, path, **query):
        return ok(self.get(path, **query))

    def find(self, path, filter=None, **query):
        page = self.read(path, **query, **({"filter": filter} if filter else {}))
        return [resource.get("id") for resource in page["Resources"]]

    def members(self, group):
        return [member["value"] for member in self.read(f"/Groups/{group}")["members"]]

    def deactivate(self, user):
        return self.change(f"/Users/{user}", op("replace", "active", False))

    def options(self, **options):
        self.provider.options |= options
        self.provider.save()

    def crowd(self, count, prefix="user"):
        posts = [
            {"method": "POST", "path": "/Users", "data": {"userName": f"{prefix}{n:04}@example.com"}}
            for n in range(count)
        ]
        results = ok(self.post("/Bulk", {"Operations": posts}))["Operations"]
        return [result["location"].rpartition("/")[2] for result in results]


def identity(scim_id):
    return ProvisionedUser.objects.get(scim_id=scim_id)


def group_row(scim_id):
    return ProvisionedGroup.objects.get(scim_id=scim_id)


def account(scim_id):
    return identity(scim_id).account


def group_names(scim_id):
    return sorted(account(scim_id).groups.values_list("name", flat=True))


def last_event():
    return Event.objects.latest("pk")


def local_account(name, **fields):
    address = f"{name}@example.com"
    return Account.objects.create(**{Account.USERNAME_FIELD: address, "email": address, **fields})


def django_group(name, *codenames):
    group = Group.objects.create(name=name)
    group.permissions.set(Permission.objects.filter(codename__in=codenames))
    return group


def map_role(*groups, **fields):
    role_mappings.save_mapping(STAFF, mapping := RoleMapping(**fields), groups)
    return mapping


def staff_client(name, *codenames, **fields):
    client = Client()
    client.account = local_account(name, is_staff=True, **fields)
    client.account.user_permissions.set(Permission.objects.filter(codename__in=codenames))
    client.force_login(client.account)
    return client


def admin_url(name, *args):
    return reverse(f"admin:scim_provisioning_{name}", args=args)


def act(client, model, action, *rows, **data):
    """Confirm a console action, and return the messages that follow."""
    sent = {"ids": [row.pk for row in rows], "confirmed": "yes", **data}
    response = client.post(admin_url(f"{model}_act", action), sent, follow=True)
    assert response.status_code == 200
    return " ".join(map(str, response.context["messages"]))


def tomorrow():
    """Return the form data that gives somebody temporary access until tomorrow."""
    return {"until": (timezone.now() + timedelta(days=1)).isoformat(), "reason": "Handover"}


def command(*arguments):
    call_command(*map(str, arguments), stdout=(out := io.StringIO()))
    return out.getvalue()


def queue(client):
    """Return the rows of each section of the review queue that has any."""
    sections = client.get(admin_url("reviewqueue_changelist")).context["sections"]
    return {section["name"]: section["rows"] for section in sections}


def edit_account(scim_id, **fields):
    """Update the fields of a user's account, as staff would on its own page."""
    Account.objects.filter(pk=identity(scim_id).account_id).update(**fields)


@contextmanager
def undone(idp, client=None):
    """Undo what the provider does inside: by the command, or as somebody in the console."""
    start = max(timezone.now(), last_event().created_at) + timedelta(hours=1)
    report = []
    with time_machine.travel(start + timedelta(seconds=1)):
        yield report
    with time_machine.travel(start + timedelta(minutes=1)):
        if client is None:
            report.append(command("scim_undo", idp.provider.slug, "--since", start.isoformat()))
        else:
            span = {"since": start.isoformat(), "until": timezone.now().isoformat()}
            report.append(client.post(admin_url("identityprovider_undo", idp.provider.pk), span).text)


def traces(*words):
    """Return the tables in which any of these words stands, in any letter case."""
    found = set()
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names(cursor):
            cursor.execute(f"SELECT * FROM {connection.ops.quote_name(table)}")
            text = str(cursor.fetchall()).lower()
            found |= {table for word in words if word.lower() in text}
    return sorted(found)
