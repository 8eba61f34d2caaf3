"""The site sees one save of an account for each change, with its login as it will be."""

import pytest
from django.db.models.signals import post_save

from scim_provisioning.adapter import Adapter
from tests.support import Account, account, command, local_account, ok, refs, refused


@pytest.fixture
def saves(db):
    seen = []

    def receiver(instance, **arguments):
        seen.append((instance.get_username().partition("@")[0], instance.is_active))

    post_save.connect(receiver, Account)
    yield seen
    post_save.disconnect(receiver, Account)


def test_a_rename_is_saved_together_with_a_deactivation_or_a_reactivation(idp, saves):
    kim = idp.user("kim")

    for name, active in (("kay", False), ("kit", True)):
        ok(idp.patch(f"/Users/{kim}", {"userName": f"{name}@example.com", "active": active}))
        assert (account(kim).get_username(), account(kim).is_active) == (f"{name}@example.com", active)

    assert saves == [("kim", True), ("kay", False), ("kit", True)]
    assert command("scim_verify") == "No drift.\n"


@pytest.mark.parametrize("more", [{}, {"userName": "lea@example.com"}])
def test_a_removal_that_the_guard_blocks_saves_no_account(idp, saves, more):
    kim, lee = idp.user("kim"), idp.user("lee")
    idp.options(removal_limit=1)
    ok(idp.deactivate(kim))
    saves.clear()

    refused(idp.patch(f"/Users/{lee}", {"active": False, **more}), 429)

    assert (saves, account(lee).is_active) == ([], True)


class Listener(Adapter):
    heard = []

    def account_saved(self, account, user, *, created):
        self.heard.append((account.is_active, created))


def test_the_adapter_hears_once_of_an_account_that_is_adopted_for_an_inactive_user(idp, configure):
    configure(ADAPTER=f"{__name__}.Listener")
    idp.options(adopt_local=True)
    local_account("kim")

    idp.user("kim", active=False, emails=refs("kim@example.com"))

    assert Listener.heard == [(False, False)]
