"""A disconnect that the site's own code obstructs."""

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from scim_provisioning import tenants
from scim_provisioning.errors import Forbidden
from scim_provisioning.models import Event, OwnerLoss
from tests.members.support import person
from tests.support import (
    Account,
    account,
    act,
    command,
    edit_account,
    identity,
    queue,
    tomorrow,
)

from .support import Recorder, members


def refuse_user0003(self, user, before):
    if user.user_name.startswith("user0003"):
        raise Forbidden("They have an open invoice.")


def test_one_refusal_stops_nobody_else_and_waits_for_staff(acme, root, monkeypatch):
    acme.crowd(7)
    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "check_user", refuse_user0003)
        with pytest.raises(ValidationError, match=r"user0003@example\.com.*open invoice"):
            tenants.disconnect_provider(acme.provider, users="deactivate")
        with pytest.raises(CommandError, match="1 users keep their access"):
            command("scim_provider", "disconnect", "acme", "--users", "deactivate")

    assert (members("acme"), acme.provider.users.filter(active=True).count()) == ({"user0003": "member"}, 1)
    assert [str(each) for each in queue(root)["removals"]] == ["Deactivate user0003@example.com"]
    assert Event.objects.filter(outcome="refused", label="user0003@example.com").exists()

    assert tenants.disconnect_provider(acme.provider, users="deactivate") == 1
    assert (members("acme"), queue(root)) == ({}, {})


def test_a_failure_on_one_stops_nobody_else_from_becoming_local(acme, monkeypatch):
    users = acme.crowd(5)
    Recorder.refuses = lambda state: not state.may_log_in
    assert acme.deactivate(users[2]).status_code == 403
    Recorder.refuses = lambda state: 1 / 0

    with pytest.raises(ValidationError, match=r"user0002.*has logged why"):
        tenants.disconnect_provider(acme.provider, users="keep")
    assert [user.user_name for user in acme.provider.users.filter(live=True)] == ["user0002@example.com"]


@pytest.mark.parametrize("users", ["deactivate", "keep"])
def test_an_account_that_the_site_has_deleted_stays_deleted(acme, users):
    account(acme.user("kim")).delete()
    tenants.disconnect_provider(acme.provider, users=users)
    command("scim_verify", "--repair")

    assert (Account.objects.count(), command("scim_verify")) == (0, "No drift.\n")


def test_a_customer_who_leaves_is_not_short_of_an_owner(acme):
    tenants.map_group_name(acme.provider.directory, "Owners", "owner")
    acme.group("Owners", acme.user("kim"))
    tenants.disconnect_provider(acme.provider, users="deactivate")

    assert not OwnerLoss.objects.exists()


def test_a_member_on_whom_the_adapter_fails_is_named_and_a_second_run_removes_them(acme):
    acme.user(person("noor@mail.example", acme="admin").email), acme.user("kim")
    Recorder.refuses = lambda state: state.account.email.startswith("noor")
    with pytest.raises(ValidationError, match=r"noor@mail\.example.*The site says no"):
        tenants.disconnect_provider(acme.provider, users="deactivate")
    assert members("acme") == {"noor": "admin"}

    Recorder.refuses = None
    tenants.disconnect_provider(acme.provider, users="deactivate")
    assert members("acme") == {}


def test_a_leaver_who_was_let_in_or_enabled_by_hand_is_not_kept(acme, root):
    let_in, enabled = (acme.user(name, active=False) for name in ("kim", "lee"))
    act(root, "provisioneduser", "let_in", identity(let_in), **tomorrow())
    edit_account(enabled, is_active=True)
    tenants.disconnect_provider(acme.provider, users="keep")

    assert (list(Account.objects.filter(is_active=True)), members("acme")) == ([root.account], {})


def test_applying_a_removal_that_a_disconnect_left_makes_no_account(acme, monkeypatch):
    account(acme.crowd(4)[3]).delete()
    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "check_user", refuse_user0003)
        with pytest.raises(ValidationError):
            tenants.disconnect_provider(acme.provider, users="deactivate")
    command("scim_provider", "removals", "acme", "--apply")

    assert (Account.objects.count(), acme.provider.users.filter(active=True).count()) == (3, 0)
