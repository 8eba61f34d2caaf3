import pytest
from django.contrib.auth.models import Permission
from django.test import Client

from scim_provisioning.admin.event_actions import EVENT_ACTIONS
from scim_provisioning.admin.group_actions import GROUP_ACTIONS
from scim_provisioning.admin.user_actions import USER_ACTIONS
from scim_provisioning.models import Credential, Event, IdentityProvider, ProvisionedUser, RoleMapping
from tests.console.test_pages import LISTS, populate
from tests.console.test_providers import options_form
from tests.routes import stored_state
from tests.support import (
    Account,
    account,
    act,
    admin_url,
    django_group,
    group_names,
    group_row,
    identity,
    local_account,
    map_role,
    staff_client,
)

ACTIONS = {"provisioneduser": USER_ACTIONS, "provisionedgroup": GROUP_ACTIONS, "event": EVENT_ACTIONS}


def console_permissions(**conditions):
    return Permission.objects.filter(content_type__app_label="scim_provisioning", **conditions)


@pytest.fixture
def operator(db):
    """Return a client for staff who have every permission of the console, and no other."""
    client = staff_client("operator")
    client.account.user_permissions.set(console_permissions())
    return client


@pytest.fixture
def admins(db):
    return django_group("Admins", "change_group")


def test_staff_who_may_only_view_can_change_nothing(db):
    idp, viewer = populate("one", 1), staff_client("viewer")
    viewer.account.user_permissions.set(console_permissions(codename__startswith="view_"))
    pk, user, mapping = idp.provider.pk, ProvisionedUser.objects.first().pk, RoleMapping.objects.get().pk
    urls = [
        admin_url(f"{model}_act", action.name) for model, actions in ACTIONS.items() for action in actions
    ]
    urls += [
        admin_url(f"identityprovider_{page}", pk)
        for page in ("change", "delete", "token", "issuer", "allow", "undo")
    ]
    urls += [
        admin_url("identityprovider_add"),
        admin_url("identityprovider_revoke", pk, idp.credential.pk),
        admin_url("rolemapping_add"),
    ]
    urls += [
        admin_url(f"{model}_{page}", row)
        for model, row in (("provisioneduser", user), ("rolemapping", mapping))
        for page in ("change", "delete")
    ]
    before = stored_state(), Event.objects.count()

    assert {viewer.get(url).status_code for url in LISTS} == {200}
    assert {
        viewer.post(url, {"ids": user, "confirmed": "yes", "post": "yes", "reason": "x"}).status_code
        for url in urls
    } == {403}
    viewer.post(
        admin_url("provisioneduser_changelist"),
        {"action": "lock", "_selected_action": user, "confirmed": "yes", "reason": "x"},
    )
    assert (stored_state(), Event.objects.count()) == before


def test_pages_need_their_view_permission(idp):
    user, pk = identity(idp.user("kim")).pk, idp.provider.pk
    urls = [*LISTS, admin_url("provisioneduser_change", user), admin_url("provisioneduser_export")]
    urls += [admin_url(f"identityprovider_{page}", pk) for page in ("connection", "status")]
    nobody = staff_client("nobody")

    assert {nobody.get(url).status_code for url in urls} == {403}
    assert {Client().get(url).status_code for url in urls} == {302}


def test_each_action_needs_only_its_own_permission(idp):
    user, locker = idp.user("kim"), staff_client("locker", "view_provisioneduser", "lock_provisioneduser")

    act(locker, "provisioneduser", "lock", identity(user), reason="audit")

    assert identity(user).lock_reason == "audit"
    assert locker.get(admin_url("provisioneduser_act", "move")).status_code == 403


def test_a_mapping_cannot_grant_more_than_its_author_has(operator, idp, admins):
    form = {"provider": idp.provider.pk, "role": "x"}

    assert (
        "do not have"
        in operator.post(admin_url("rolemapping_add"), {**form, "auth_groups": [admins.pk]}).text
    )
    assert "superuser" in operator.post(admin_url("rolemapping_add"), {**form, "grants_staff": "on"}).text
    operator.post(
        admin_url("rolemapping_add"), {**form, "auth_groups": [django_group("Plain", "view_event").pk]}
    )
    assert RoleMapping.objects.count() == 1


def test_a_token_is_no_way_to_rights_that_the_provider_controls(operator, idp, admins):
    map_role(admins, group=group_row(idp.group("Team")))
    sharing = {"kind": "okta", "slug": "mine", "directory": idp.provider.directory_id}
    change = admin_url("identityprovider_change", idp.provider.pk)

    assert (
        "do not have"
        in operator.post(admin_url("identityprovider_token", idp.provider.pk), {"label": "x"}).text
    )
    assert "do not have" in operator.post(admin_url("identityprovider_add"), sharing).text
    assert (
        "do not have"
        in operator.post(
            admin_url("identityprovider_add"), {"kind": "okta", "slug": "mine", "adopt_local": "on"}
        ).text
    )
    assert "do not have" in operator.post(change, options_form(sync_passwords=True)).text
    assert (Credential.objects.count(), IdentityProvider.objects.count()) == (1, 1)

    operator.post(change, options_form(kind="generic", enabled=""))
    assert not IdentityProvider.objects.get().enabled
    assert operator.post(admin_url("identityprovider_add"), {"kind": "okta", "slug": "mine"}).context[
        "secret"
    ]


@pytest.mark.parametrize("fields", [{"is_superuser": True}, {"is_staff": True}])
def test_only_a_superuser_links_a_privileged_account(operator, idp, fields):
    boss, user = local_account("boss", **fields), idp.user("kim")
    idp.post("/Users", {"userName": boss.email})

    assert "superuser" in act(operator, "provisioneduser", "link", identity(user), account=boss.email)
    assert "superuser" in act(operator, "event", "link", Event.objects.get(review="collision"))
    assert not ProvisionedUser.objects.filter(account=boss).exists()


def test_linking_and_moving_need_the_rights_at_stake(operator, idp, neighbour, admins):
    user = idp.user("kim", roles=["boss"])
    group = group_row(idp.group("Team", user))
    map_role(admins, provider=neighbour.provider, role="boss")

    assert "do not have" in act(operator, "provisionedgroup", "link", group, auth_group=admins.pk)
    assert "do not have" in act(
        operator, "provisioneduser", "move", identity(user), provider=neighbour.provider.pk
    )
    assert (group_names(user), identity(user).provider) == (["Team"], idp.provider)


def test_restoring_undoing_or_mapping_cannot_add_to_ones_own_rights(idp, admins):
    user = idp.user("operator")
    group = idp.group("Team", user)
    map_role(admins, group=group_row(group))
    idp.delete(f"/Groups/{group}")
    Account.objects.update(is_staff=True)
    account(user).user_permissions.set(console_permissions())
    (client := Client()).force_login(account(user))

    assert "your own rights" in act(client, "provisionedgroup", "restore", group_row(group))
    deletion = Event.objects.get(action="delete").created_at
    assert (
        "your own rights"
        in client.post(
            admin_url("identityprovider_undo", idp.provider.pk), {"since": deletion, "until": "2100-01-01"}
        ).text
    )
    to_self = {"group": group_row(idp.group("Other", user)).pk, "auth_groups": [django_group("Named").pk]}
    assert client.post(admin_url("rolemapping_add"), to_self).status_code == 403
    assert group_names(user) == ["Other"]
