"""What a site's own `save()`, receivers and adapter may do to an account."""

import pytest
from django.contrib.auth.models import Group
from django.core.exceptions import ValidationError
from django.db.models.signals import m2m_changed, pre_save

from scim_provisioning.adapter import Adapter
from scim_provisioning.models import BlockedRemoval
from tests.support import (
    HAS_USERNAME,
    Account,
    account,
    act,
    command,
    edit_account,
    group_names,
    identity,
    local_account,
    map_role,
    ok,
    op,
    refs,
    refused,
)


@pytest.fixture
def on_save(monkeypatch):
    def add(step):
        def save(self, **options):
            step(self, options)
            original(self, **options)

        monkeypatch.setattr(Account, "save", save)

    original = Account.save
    return add


def test_save_may_add_to_update_fields_as_to_a_list(idp, on_save):
    kim = idp.user("kim")
    on_save(lambda row, options: options["update_fields"].append("last_login"))

    ok(idp.deactivate(kim))

    assert not account(kim).is_active


def test_a_save_that_derives_is_active_lets_nobody_in(idp, on_save):
    on_save(lambda row, options: setattr(row, "is_active", True))
    kim, lee, max_, new = *map(idp.user, ("kim", "lee", "max")), idp.user("new", active=False)
    edit_account(max_, is_active=False)

    ok(idp.deactivate(kim))
    ok(idp.delete(f"/Users/{lee}"), 204)
    assert not Account.objects.filter(is_active=True).exists()
    for number, user in enumerate((kim, max_, new)):
        ok(idp.patch(f"/Users/{user}", {"userName": f"renamed{number}@example.com"}))

    assert not Account.objects.filter(is_active=True).exists()


@pytest.mark.parametrize("refuses", [False, True])
def test_a_save_that_derives_is_staff_does_not_keep_it(idp, on_save, refuses):
    def derive(row, options):
        row.is_staff = True
        if refuses:
            raise ValidationError("No.")

    map_role(provider=idp.provider, role="admin", grants_staff=True)
    kim = idp.user("kim", roles=[{"value": "admin"}])
    on_save(derive)

    ok(idp.delete(f"/Users/{kim}"), 204)

    assert not account(kim).is_staff


@pytest.mark.skipif(not HAS_USERNAME, reason="The login is the email address.")
def test_a_derived_login_is_freed_all_the_same(idp, root, on_save):
    on_save(lambda row, options: setattr(row, "username", row.email))
    old = idp.user("kim", externalId="1")
    ok(idp.delete(f"/Users/{old}"), 204)

    new, local = idp.user("kim", externalId="2"), local_account("other")
    assert account(new) != account(old)
    act(root, "provisioneduser", "link", identity(new), account=local.username)

    assert (account(new), account(new).username) == (local, "kim@example.com")


class SavingAdapter(Adapter):
    def create_account(self, account, user):
        account.save()
        return account


def test_the_adapter_may_save_the_account_that_it_was_given(idp, configure, on_save):
    configure(ADAPTER=f"{__name__}.SavingAdapter")
    on_save(lambda row, options: setattr(row, "email", row.email.lower()))

    kim = idp.user("Kim@Example.com")

    assert (account(kim).email, command("scim_verify")) == ("kim@example.com", "No drift.\n")


def refuse(**kwargs):
    raise ValidationError("Ask the office first.")


def test_a_receiver_may_refuse_a_group_or_a_member(idp, request):
    kim, group = idp.user("kim"), idp.group("Buyers")
    for signal, sender in ((pre_save, Group), (m2m_changed, Account.groups.through)):
        signal.connect(refuse, sender)
        request.addfinalizer(lambda signal=signal, sender=sender: signal.disconnect(refuse, sender))

    for response in (
        idp.post("/Groups", {"displayName": "Sellers"}),
        idp.change(f"/Groups/{group}", op("replace", "displayName", "Sellers")),
        idp.change(f"/Groups/{group}", op("add", "members", refs(kim))),
    ):
        assert "Ask the office first." in refused(response, 400, "invalidValue")
    assert group_names(kim) == []


def test_a_removal_that_a_receiver_refuses_waits_for_staff(idp, request):
    kim = idp.user("kim")
    group = idp.group("Buyers", kim)
    m2m_changed.connect(refuse, Account.groups.through)
    request.addfinalizer(lambda: m2m_changed.disconnect(refuse, Account.groups.through))

    refused(idp.change(f"/Groups/{group}", op("remove", "members", refs(kim))), 400, "invalidValue")
    assert BlockedRemoval.objects.count() == 1
    refused(idp.delete(f"/Users/{kim}"), 400, "invalidValue")

    assert not account(kim).is_active
