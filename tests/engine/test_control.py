"""Staff are judged by who controls an account or a right afterwards, also if nobody gains anything yet."""

import pytest
from django.contrib.auth.models import Permission
from django.test import Client
from django.urls import reverse

from scim_provisioning.contrib.portal.models import SetupLink
from scim_provisioning.models import BlockedRemoval, Event, IdentityProvider, ProvisionedGroup
from tests.console.test_providers import options_form
from tests.support import (
    Account,
    account,
    act,
    admin_url,
    django_group,
    edit_account,
    group_names,
    group_row,
    identity,
    local_account,
    map_role,
    ok,
    op,
    refs,
    refused,
    staff_client,
    undone,
)
from tests.tenants.support import tenant

from .test_preview import bad_sync, previewed_and_done

A_SUPERUSERS = "Only a superuser may act on a superuser's account."
A_STAFF_ACCOUNT = "Only a superuser may enable a staff account again"
LACKED_PERMISSIONS = "permissions that you do not have"
OWN_ACCOUNT = "your own account"


def with_console_permissions(client):
    own = Permission.objects.filter(content_type__app_label__startswith="scim_")
    client.account.user_permissions.set(own)
    return client


@pytest.fixture
def operator(db):
    return with_console_permissions(staff_client("operator"))


@pytest.fixture
def insider(idp):
    """Return a client for an operator of the console whom the provider manages."""
    client = Client()
    client.user = idp.user("insider")
    edit_account(client.user, is_staff=True)
    client.account = account(client.user)
    client.force_login(client.account)
    return with_console_permissions(client)


@pytest.fixture
def boss(idp):
    edit_account(user := idp.user("boss", name={"givenName": "Ada"}), is_superuser=True)
    return user


@pytest.fixture
def colleague(idp):
    edit_account(user := idp.user("colleague"), is_staff=True)
    return user


@pytest.fixture
def editors(db):
    return django_group("Editors", "change_group")


def keep_by_hand(idp, user):
    """Make the user keep Team by hand after a removal, and return the event that waits for staff."""
    team = idp.group("Team")
    account(user).groups.add(group_row(team).auth_group)
    for verb in ("add", "remove"):
        ok(idp.change(f"/Groups/{team}", op(verb, "members", refs(user))), 204)
    return Event.objects.get(review="kept")


@pytest.mark.skipif(not hasattr(Account, "first_name"), reason="The account has no names to change.")
def test_an_operator_undoes_a_change_to_a_superuser_only_if_it_left_the_account_alone(idp, operator, boss):
    edit_account(chief := idp.user("chief", title="Chief"), is_superuser=True)
    with bad_sync() as span:
        ok(idp.patch(f"/Users/{boss}", {"name": {"givenName": "Eve"}}))
        ok(idp.patch(f"/Users/{chief}", {"title": "Intern"}))

    _reverted, [(_event, reason)] = previewed_and_done(operator, idp, span)

    assert reason == A_SUPERUSERS
    assert idp.read(f"/Users/{boss}")["name"]["givenName"] == "Eve"
    assert idp.read(f"/Users/{chief}")["title"] == "Chief"


def test_an_operator_cannot_undo_the_adoption_of_a_disabled_superuser(idp, operator):
    idp.options(adopt_local=True)
    local = local_account("boss")

    with undone(idp, operator) as report:
        edit_account(boss := idp.user("boss", emails=[local.email]), is_superuser=True, is_active=False)

    assert ("act on a superuser" in report[0], account(boss)) == (True, local)


def test_an_operator_cannot_erase_somebody_whose_former_account_is_a_superusers(idp, root, operator):
    former = account(kim := idp.user("kim"))
    act(root, "provisioneduser", "link", identity(kim), account=local_account("local").get_username())
    Account.objects.filter(pk=former.pk).update(is_superuser=True)
    ok(idp.delete(f"/Users/{kim}"), 204)

    assert A_SUPERUSERS in act(operator, "provisioneduser", "erase", identity(kim))

    assert identity(kim).erased_at is None


@pytest.mark.parametrize("deleted", [False, True])
def test_an_operator_cannot_lock_a_superuser(idp, operator, boss, deleted):
    if deleted:
        ok(idp.delete(f"/Users/{boss}"), 204)

    assert A_SUPERUSERS in act(operator, "provisioneduser", "lock", identity(boss), reason="Audit")

    assert identity(boss).locked_at is None


def test_an_operator_unlocks_active_staff_but_no_superuser(root, operator, boss, colleague):
    rows = identity(boss), identity(colleague)
    act(root, "provisioneduser", "lock", *rows, reason="Audit")

    assert A_SUPERUSERS in act(operator, "provisioneduser", "unlock", *rows)

    assert [bool(identity(user).locked_at) for user in (boss, colleague)] == [True, False]


def test_an_operator_cannot_withdraw_a_group_that_a_superuser_kept(idp, operator, boss):
    assert A_SUPERUSERS in act(operator, "event", "withdraw", keep_by_hand(idp, boss))

    assert group_names(boss) == ["Team"]


def test_an_operator_marks_the_deletion_of_a_superuser_as_reviewed(idp, operator, boss):
    ok(idp.delete(f"/Users/{boss}"), 204)

    act(operator, "provisioneduser", "review", identity(boss))

    assert identity(boss).reviewed_at is not None


def test_an_operator_cannot_restore_inactive_staff_for_the_provider_to_enable(idp, operator, colleague):
    ok(idp.deactivate(colleague))
    ok(idp.delete(f"/Users/{colleague}"), 204)

    assert A_STAFF_ACCOUNT in act(operator, "provisioneduser", "restore", identity(colleague))

    assert identity(colleague).live is None


def test_an_operator_cannot_release_staff_whose_account_stays_disabled(idp, operator, colleague):
    edit_account(colleague, is_active=False)
    ok(idp.patch(f"/Users/{colleague}", {"active": False, "name": 5}), 400)

    assert A_STAFF_ACCOUNT in act(operator, "provisioneduser", "release", identity(colleague))

    assert identity(colleague).on_hold


def test_an_operator_cannot_move_staff_to_another_provider(idp, neighbour, operator, colleague):
    said = act(operator, "provisioneduser", "move", identity(colleague), provider=neighbour.provider.pk)

    assert (A_STAFF_ACCOUNT in said, identity(colleague).provider) == (True, idp.provider)


def test_staff_may_give_up_what_they_kept_but_not_confirm_it(idp, insider):
    event = keep_by_hand(idp, insider.user)

    assert OWN_ACCOUNT in act(insider, "event", "review", event)
    assert Event.objects.get(pk=event.pk).review == "kept"

    act(insider, "event", "withdraw", event)
    assert group_names(insider.user) == []


def test_staff_cannot_dismiss_the_removal_that_their_own_lock_refused(idp, root, insider):
    act(root, "provisioneduser", "lock", identity(insider.user), reason="Audit")
    refused(idp.deactivate(insider.user), 409, "mutability")
    event = Event.objects.get(review="locked")

    assert OWN_ACCOUNT in act(insider, "event", "review", event)

    assert Event.objects.get(pk=event.pk).review == "locked"


def test_staff_cannot_discard_the_removal_of_a_nested_group_that_they_are_in(idp, insider):
    idp.options(nested_groups=True)
    outer = idp.group("Outer", inner := idp.group("Inner", insider.user))
    leave = op("remove", "members", refs(inner))
    ok(idp.change(f"/Groups/{outer}", leave, op("replace", "displayName", "")), 400)

    assert OWN_ACCOUNT in act(insider, "blockedremoval", "discard", BlockedRemoval.objects.get())

    assert BlockedRemoval.objects.count() == 1


def test_restoring_an_empty_group_needs_the_rights_that_it_grants(idp, operator, editors):
    map_role(editors, group=group_row(team := idp.group("Team")))
    ok(idp.delete(f"/Groups/{team}"), 204)

    assert LACKED_PERMISSIONS in act(operator, "provisionedgroup", "restore", group_row(team))

    assert group_row(team).live is None


def test_linking_an_empty_group_needs_the_rights_of_the_django_group(idp, operator, editors):
    team = idp.group("Team")

    assert LACKED_PERMISSIONS in act(
        operator, "provisionedgroup", "link", group_row(team), auth_group=editors.pk
    )

    assert group_row(team).auth_group.name == "Team"


@pytest.mark.parametrize("action", ["link", "free"])
def test_giving_a_provider_a_django_group_or_its_name_needs_its_rights(idp, operator, editors, action):
    refused(idp.post("/Groups", {"displayName": "Editors"}), 409, "uniqueness")

    assert LACKED_PERMISSIONS in act(operator, "event", action, Event.objects.get(review="collision"))

    editors.refresh_from_db()
    assert (editors.name, ProvisionedGroup.objects.exists()) == ("Editors", False)


def test_pausing_a_provider_does_not_excuse_a_change_of_its_options(idp, operator, editors):
    map_role(editors, group=group_row(idp.group("Team")))
    form = options_form(kind="generic", enabled="", sync_passwords=True)

    assert (
        LACKED_PERMISSIONS in operator.post(admin_url("identityprovider_change", idp.provider.pk), form).text
    )

    provider = IdentityProvider.objects.get()
    assert (provider.enabled, provider.config.sync_passwords) == (True, False)


def test_a_setup_link_needs_the_rights_that_a_paused_provider_can_grant(operator, editors):
    acme = tenant("acme")
    map_role(editors, group=group_row(acme.group("Team")))
    IdentityProvider.objects.update(enabled=False)
    form = {"directory": acme.provider.directory_id, "days": 2}

    assert LACKED_PERMISSIONS in operator.post(reverse("admin:scim_portal_setuplink_add"), form).text

    assert not SetupLink.objects.exists()
