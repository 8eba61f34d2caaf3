"""Fill the database with what every release can store. Importing this module does it."""

import io
import json
import logging
import time
from contextlib import contextmanager
from datetime import timedelta

from django.contrib.auth.models import Group, Permission, User
from django.core.management import call_command
from django.db.transaction import atomic
from django.test import Client
from django.test.utils import setup_test_environment
from django.utils import timezone

from scim_provisioning.models import Event, IdentityProvider
from tests.support import (
    STAFF,
    Idp,
    account,
    act,
    django_group,
    group_row,
    identity,
    local_account,
    map_role,
    ok,
    op,
    refs,
)

PASSWORD = "a quiet harbour at dawn"

call_command("demo", stdout=io.StringIO())
setup_test_environment()
logging.disable(logging.WARNING)  # Some requests are refused on purpose.
console = Client()
console.force_login(User.objects.get(username="admin"))
acme = Idp("acme", directory="default", options={"sync_passwords": True})
people, groups, mistakes = {}, {}, {}


def person(key, name, idp=acme, **attributes):
    login = f"{name}@example.com"
    scim_id = idp.user(login, **{"externalId": f"x-{name}", "emails": refs(login), **attributes})
    people[key] = describe(idp, identity(scim_id), "Users") | {"login": login, "uid": f"x-{name}"}
    return scim_id


def group(key, name, *members, idp=acme):
    scim_id = idp.group(name, *members)
    groups[key] = describe(idp, group_row(scim_id), "Groups")
    return scim_id


def describe(idp, row, endpoint):
    path = f"/{endpoint}/{row.scim_id}"
    return {"id": row.scim_id, "pk": row.pk, "provider": idp.provider.slug, "path": path}


@contextmanager
def mistake(key):
    """Record the block's span for a later undo.

    Times are in milliseconds, so the sleeps keep other events out of it.
    """
    time.sleep(0.01)
    since = timezone.now()
    time.sleep(0.01)
    yield
    mistakes[key] = {"since": since.isoformat(), "until": timezone.now().isoformat()}
    time.sleep(0.01)


def confirm(model, action, row, **data):
    messages = act(console, model, action, row, **data)
    assert "done for 1 item" in messages, messages


# Removals, and a lock that has refused one.
deactivated = person("deactivated", "dana")
deleted = person("deleted", "dirk")
locked = person("locked", "lou")
member = person("ordinary", "olga", displayName="Ólga Straße 李 🌱")
left = person("former_member", "finn")
crew = group("ordinary", "Crew", deactivated, deleted, locked, member, left)
ok(acme.change(f"/Groups/{crew}", op("remove", "members", refs(left))), 204)
ok(acme.deactivate(deactivated))
ok(acme.delete(f"/Users/{deleted}"), 204)
confirm("provisioneduser", "lock", identity(locked), reason="On leave")
ok(acme.deactivate(locked), 409)

# A password, and a login session.
person("logged_in", "pia", password=PASSWORD)
browser = Client()
assert browser.login(username=people["logged_in"]["login"], password=PASSWORD)

# Rights given by hand, which provisioning must never take back.
favoured = account(person("granted_by_hand", "hal"))
favoured.groups.add(django_group("Auditors", "view_event"), group_row(crew).auth_group)
favoured.user_permissions.add(Permission.objects.get(codename="view_group"))
User.objects.filter(pk=favoured.pk).update(is_staff=True)

User.objects.filter(pk=account(person("disabled_by_hand", "dex")).pk).update(is_active=False)

# Staff status from role mappings, by a group and by a value of `roles`.
operators = group("grants_staff", "Operators", person("staff_by_group", "max"))
atomic(map_role)(django_group("Operations", "view_user"), group=group_row(operators), grants_staff=True)
person("staff_by_role", "rae", roles=refs("supervisor"))
atomic(map_role)(provider=acme.provider, role="supervisor", grants_staff=True)

# Links made by staff.
linked = person("linked", "lin")
local_account("l.old").groups.add(Group.objects.get(name="Auditors"))
confirm("provisioneduser", "link", identity(linked), account="l.old@example.com")
admins = group("linked", "Admin", person("administrator", "ari"))
administrators = django_group("Administrators", "change_user")
local_account("local.admin").groups.add(administrators)
confirm("provisionedgroup", "link", group_row(admins), auth_group=administrators.pk)

# A collision that waits in the queue.
people["collided"] = {"id": None, "login": local_account("cole").username}
ok(acme.post("/Users", {"userName": "cole@example.com"}), 409)
collision = Event.objects.filter(provider=acme.provider, review="collision").get()

# A provider with the other kind of id.
shared = Idp("shared", preset="shared-directory", kind="okta")
shared.group("Buyers", shared.user("sam", externalId="s/1", emails=refs("sam@example.com"), active=True))

# A provider whose kind of id was changed after it had pushed a user.
switched = Idp("switched")
person("with_former_id", "fenna", switched)
call_command("scim_provider", "set", "switched", "--option", 'ids="external"', stdout=io.StringIO())

# The one IAM type that the sample organisation lacks.
Idp("governance", base="/webservice/scim2/v1").make("/UserGroup", user="nrees", group="plant")

# A mistake to undo.
mistaken = person("to_undo", "uma", title="Buyer")
with mistake("user"):
    ok(acme.change(f"/Users/{mistaken}", op("replace", "title", "Nobody"), op("replace", "active", False)))


def print_facts(providers, **more):
    """Issue tokens through the release's module `providers`, and print them with all the other facts."""

    def issue(provider=acme.provider, **details):
        return providers.issue_token(STAFF, provider, **details)

    credential, revoked = issue()
    providers.revoke(STAFF, credential)
    login = {"grant_type": "client_credentials", "client_id": "acme", "client_secret": acme.token}
    facts = {
        "people": people,
        "groups": groups,
        "password": PASSWORD,
        "providers": {provider.slug: issue(provider)[1] for provider in IdentityProvider.objects.all()},
        "tokens": {
            "live": acme.token,
            "read_only": issue(read_only=True)[1],
            "revoked": revoked,
            "expired": issue(expires_at=timezone.now() - timedelta(days=1))[1],
            "oauth": ok(acme.post("/oauth/token", login))["access_token"],
        },
        "sessions": {"logged_in": browser.session.session_key, "admin": console.session.session_key},
        "collision": collision.pk,
        "mistakes": mistakes,
    }
    print(json.dumps(facts | more))
