"""Signals."""

import pytest
from django.dispatch import Signal
from django.urls import reverse

from scim_provisioning import models, signals
from scim_provisioning.testing import ScimClient
from tests.support import command

SIGNALS = {
    **{
        f"user_{verb}": {"user", "provider", "changes", "source"}
        for verb in ("created", "updated", "deactivated", "reactivated", "deleted", "restored")
    },
    **{
        f"group_{verb}": {"group", "provider", "changes", "source"}
        for verb in ("created", "updated", "deleted", "restored")
    },
    "members_added": {"group", "users", "provider", "source"},
    "members_removed": {"group", "users", "provider", "source"},
    "removals_blocked": {"provider"},
}


@pytest.mark.parametrize(
    "name",
    [
        *(f"user_{verb}" for verb in ("held", "released", "moved", "linked", "unlinked", "erased")),
        "deliveries_queued",
        "alert_raised",
    ],
)
def test_a_signal_of_0_2_0_keeps_its_name(name):
    assert isinstance(getattr(signals, name), Signal)


def test_every_signal_is_sent_with_its_arguments(transactional_db, root):
    names, heard = {getattr(signals, name): name for name in SIGNALS}, {}
    assert all(isinstance(signal, Signal) for signal in names)

    def receiver(signal, **arguments):  # Held weakly, so it is disconnected when the test ends.
        heard[names[signal]] = set(arguments) & SIGNALS[names[signal]]

    for signal in names:
        signal.connect(receiver)
    idp = ScimClient()
    user = idp.post("/Users", {"userName": "kim@example.com"}).json()["id"]
    group = idp.post("/Groups", {"displayName": "Crew", "members": [{"value": user}]}).json()["id"]
    idp.patch(f"/Users/{user}", {"active": False})
    idp.patch(f"/Users/{user}", {"active": True})
    idp.patch(f"/Groups/{group}", {"displayName": "Team"})
    idp.delete(f"/Users/{user}")
    idp.delete(f"/Groups/{group}")
    for model in (models.ProvisionedUser, models.ProvisionedGroup):
        url = reverse(f"admin:scim_provisioning_{model._meta.model_name}_act", args=["restore"])
        root.post(url, {"ids": model.objects.get().pk, "confirmed": "yes"})
    command("scim_provider", "set", "test", "--option", "removal_limit=1")
    idp.delete(f"/Users/{user}")

    assert heard == SIGNALS
