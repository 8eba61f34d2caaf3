from datetime import timedelta

from django.conf import settings
from django.db.transaction import atomic
from django.test import override_settings
from scim_provisioning.models.transactions import atomically

from example_project.people.sample import days_ago
from scim_provisioning import tenants
from scim_provisioning.contrib.portal.links import create_link, revoke_link
from scim_provisioning.deliveries import deliver
from scim_provisioning.models import Event, PendingChange
from scim_provisioning.operations import providers
from scim_provisioning.operations.alerts import raise_alerts
from tests.portal.support import Browser
from tests.sign_on.support import pair
from tests.support import (
    Account,
    Idp,
    account,
    django_group,
    edit_account,
    group_row,
    identity,
    map_role,
    ok,
    op,
    refs,
)

from .common import PASSWORD, confirm, group, mistake, person, print_facts

NEW_PASSWORD = "a loud market at noon"
CONTACT = "it@initech.example"


def tenant(key, **options):
    directory = tenants.ensure_directory(key, name=key, allowed_domains=["example.com"])
    return Idp(tenants.create_provider(directory, kind="entra", options=options).slug)


def remove(idp, parent, member):
    return idp.change(f"/Groups/{parent}", op("remove", "members", refs(member)))


def staff_group(key, name, *members, idp):
    """Create a group that a role mapping gives staff status."""
    scim_id = group(key, name, *members, idp=idp)
    atomic(map_role)(group=group_row(scim_id), grants_staff=True)
    return scim_id


def waiting(review):
    return Event.objects.get(provider=initech.provider, review=review).pk


def fail(event):
    raise ConnectionError("The subscriber is down.")


initech = tenant("initech", sync_passwords=True)
directory = initech.provider.directory
atomic(pair)(initech, "work")

# Deliveries: one given up with another behind it, and one to try again. All later ones are never tried.
subscribed = {**settings.SCIM_PROVISIONING, "SUBSCRIBERS": {"webhook": {"function": fail}}}
override_settings(SCIM_PROVISIONING=subscribed).enable()
with days_ago(4):
    given_up = person("given_up", "gil", initech)
    ok(initech.patch(f"/Users/{given_up}", {"title": "Cook"}))
    deliver()
person("retrying", "ray", initech)
deliver()

# Holds, for both reasons.
for key, name in (("held_by_refusal", "hana"), ("held_until_told", "hugo"), ("held_at_sign_on", "hope")):
    refusal = {"active": False, "userName": f"{name}@elsewhere.example"}
    ok(initech.patch(f"/Users/{person(key, name, initech)}", refusal), 400)
leaver = person("held_on_return", "rita", initech)
account(leaver).groups.add(django_group("Treasurers"))
ok(initech.delete(f"/Users/{leaver}"), 204)
person("held_on_return", "rita", initech)

# A leaver who has yet to return.
ok(initech.delete(f"/Users/{person('returning', 'rex', initech)}"), 204)

# Blocked removals of each kind. The first removal in each of the guard's tallies gets through.
umbrella = tenant("umbrella", removal_limit=1)
first, member = person("first_out", "fay", umbrella), person("blocked_member", "bem", umbrella)
child = group("blocked_child", "Interns", person("blocked_nested", "ben", umbrella), idp=umbrella)
lab = staff_group("blocked_parent", "Lab", first, member, child, idp=umbrella)
doomed = staff_group("blocked", "Annex", person("blocked_group", "bea", umbrella), idp=umbrella)
person("over_the_limit", "otto", umbrella)
ok(remove(umbrella, lab, first), 204)
ok(umbrella.deactivate(first))
ok(umbrella.deactivate(person("blocked_deactivate", "bo", umbrella)), 429)
ok(umbrella.delete(f"/Users/{person('blocked_delete', 'bill', umbrella)}"), 429)
ok(remove(umbrella, lab, member), 429)
ok(remove(umbrella, lab, child), 429)
ok(umbrella.delete(f"/Groups/{doomed}"), 429)
ok(umbrella.deactivate(person("spared", "sue", umbrella)), 429)

# Locks: one with a removal behind it, and one that keeps somebody out.
locked = person("locked_in", "lars", initech)
confirm("provisioneduser", "lock", identity(locked), reason="Audit")
ok(initech.delete(f"/Users/{locked}"), 409)
confirm("provisioneduser", "lock_deactivate", identity(person("locked_out", "lola", initech)), reason="Theft")

# Nested groups, with a role mapping and a site role mapping at the top.
night = group("inner", "Night", person("nested", "ada", initech), idp=initech)
plant = staff_group("outer", "Plant", group("middle", "Shift", night, idp=initech), idp=initech)
tenants.map_role(directory, group_row(plant), "admin")
person("joiner", "joy", initech)

# A site role by a value of `roles`, and somebody with the default one.
person("owner", "owen", initech, roles=refs("Founder"))
tenants.map_role(directory, "founder", "owner")
person("reported", "remy", initech)

# A mistake in a nested group and in a membership.
desk = group("undo_child", "Desk", person("undo_nested", "una", initech), idp=initech)
direct = person("undo_direct", "uri", initech)
office = staff_group("undo_parent", "Office", desk, direct, idp=initech)
with mistake("members"):
    ok(initech.change(f"/Groups/{office}", op("remove", "members")), 204)

# Rights that staff took away, and one that a removed member keeps by hand.
demoted = person("taken_by_hand", "tom", initech)
editors = group("editors", "Editors", demoted, idp=initech)
atomic(map_role)(django_group("Publishers", "change_group"), group=group_row(editors), grants_staff=True)
account(demoted).groups.remove(*account(demoted).groups.filter(name="Publishers"))
edit_account(demoted, is_staff=False)
group("readers", "Readers", idp=initech)

keeper, vault = person("keeps_by_hand", "kit", initech), group("vault", "Vault", idp=initech)
account(keeper).groups.add(group_row(vault).auth_group)
ok(initech.change(f"/Groups/{vault}", op("add", "members", refs(keeper))), 204)
ok(remove(initech, vault, keeper), 204)

# A new user who shares only an address with a local account.
Account.objects.create(username="n.old", email="nina@example.com")
person("namesake", "nina", initech)

# Changes to superusers: one that waits, one that was declined, and a new id.
for key, name, change in (
    ("superuser", "boss", {"userName": "chief@example.com", "password": NEW_PASSWORD}),
    ("declined", "dora", {"userName": "eve@example.com"}),
    ("new_id", "ivan", {"externalId": "new-id"}),
):
    edit_account(superuser := person(key, name, initech, password=PASSWORD), is_superuser=True)
    ok(initech.patch(f"/Users/{superuser}", change))
confirm("pendingchange", "decline", PendingChange.objects.get(user__user_name="eve@example.com"))

person("signs_on", "sol", initech, emails=refs("sol@example.com", "sol.second@example.com"))

# The portal: links in each state, a customer's own pause, and alerts that have yet to reach a contact.
assert Browser(directory).submit("alerts", contact=CONTACT).status_code == 302
atomically(raise_alerts)
hooli = tenant("hooli")
visitor = Browser(hooli.provider.directory)
assert visitor.submit("pause", hooli.provider.pk).status_code == 302
links = {state: create_link(directory) for state in ("unspent", "spent", "revoked")}
assert Browser().open(links["spent"][1]).status_code == 302
revoke_link(links["revoked"][0])
with days_ago(2):
    links["expired"] = create_link(directory, expires_in=timedelta(days=1))

print_facts(
    providers,
    new_password=NEW_PASSWORD,
    kept=waiting("kept"),
    namesake=waiting("namesake"),
    contact=CONTACT,
    links={state: url for state, (_link, url) in links.items()},
    portal_session=visitor.cookies["scim_portal"].value,
)
