"""The hooks for rights, `clean()` and UNIQUE_EMAIL, through each thing that can happen to a person."""

import pytest
from django.core.exceptions import ValidationError

from example_project.people.adapter import OrganisationAdapter
from scim_provisioning.models import BlockedRemoval, PendingChange
from tests.support import Account, account, act, command, identity, ok, refused, staff_client, undone

from .support import places

administrators, invalid = set(), set()


class SiteAdapter(OrganisationAdapter):
    def is_privileged(self, account):
        return super().is_privileged(account) or account.pk in administrators


@pytest.fixture(autouse=True)
def _site(configure, monkeypatch):
    def clean(self):
        if self.pk in invalid:
            raise ValidationError("This account is out of date.")

    configure(ADAPTER=f"{__name__}.SiteAdapter", UNIQUE_EMAIL=True, ALLOW_LOCAL_PASSWORDS=False)
    monkeypatch.setattr(Account, "clean", clean)
    yield
    administrators.clear()
    invalid.clear()


@pytest.fixture
def boss(idp):
    """Create an administrator by the site's own rule, whose account `clean()` refuses."""
    key = account(boss := idp.user("boss")).pk
    administrators.add(key)
    invalid.add(key)
    return boss


def test_a_paused_providers_removal_is_applied(idp, root, boss):
    command("scim_provider", "set", "acme", "--disable")
    refused(idp.deactivate(boss), 403)

    act(root, "blockedremoval", "apply", BlockedRemoval.objects.get())

    assert not account(boss).is_active


def test_only_a_superuser_locks_and_deactivates_them(root, boss):
    helper = staff_client("helper", "view_provisioneduser", "lock_provisioneduser")
    assert "calls privileged" in act(helper, "provisioneduser", "lock", identity(boss), reason="Audit")

    act(root, "provisioneduser", "lock_deactivate", identity(boss), reason="Audit")

    assert (bool(identity(boss).locked_at), account(boss).is_active) == (True, False)


def test_they_are_still_protected_after_a_move(stranger, root, boss):
    act(root, "provisioneduser", "move", identity(boss), provider=stranger.provider.pk)

    ok(stranger.patch(f"/Users/{boss}", {"emails": "eve@example.com"}))

    assert (account(boss).email, PendingChange.objects.count()) == ("boss@example.com", 1)
    ok(stranger.deactivate(boss))
    assert not account(boss).is_active


def test_an_undo_enables_no_account_that_the_site_refuses(idp, boss):
    with undone(idp) as report:
        ok(idp.deactivate(boss))

    assert ("out of date" in report[0], account(boss).is_active) == (True, False)


def test_an_erasure_frees_their_address(idp, stranger, root, boss):
    ok(idp.delete(f"/Users/{boss}"), 204)
    refused(stranger.post("/Users", {"userName": "heir", "emails": "boss@example.com"}), 409, "uniqueness")

    act(root, "provisioneduser", "erase", identity(boss))

    assert account(stranger.user("heir", emails="boss@example.com")).email == "boss@example.com"


def test_an_undo_gives_no_address_to_two_accounts(idp, stranger):
    kim = idp.user("kim")
    with undone(idp):
        ok(idp.patch(f"/Users/{kim}", {"emails": "day@example.com"}))
        other = stranger.user("other", emails="kim@example.com")

    assert list(Account.objects.filter(email="kim@example.com")) == [account(other)]


def test_two_customers_share_a_person_and_each_removes_only_its_own(acme, globex, noor):
    administrators.add(noor.pk)
    invalid.add(noor.pk)
    at_acme, _at_globex = acme.user(noor.email), globex.user(noor.email)

    ok(acme.delete(f"/Users/{at_acme}"), 204)

    noor.set_password("plum-harbour-52")
    noor.save()
    assert (places(noor), Account.objects.filter(email=noor.email).get().is_active) == (
        {"globex": "owner"},
        True,
    )
