"""Random writes of providers and actions of staff, compared after each step with a reference model.

MODEL_SEEDS=100 runs the first hundred seeds. A failure prints its steps, which `compare` takes as they are.
"""

import json
import os
from collections import Counter
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from scim_provisioning.models import Delivery
from tests.events.mirror import believed, stored

from .driver import Site
from .reference import STAFF, Removal
from .reference_staff import Model
from .steps import ACTIONS, WRITES, Action, Request, Steps

SEEDS = range(max(int(os.environ.get("MODEL_SEEDS", 0)), 10))
STEPS, VERIFY_EVERY = 150, 5
#: A faulty request shows in what it leaves behind.
EXPECTED = {*WRITES, *ACTIONS} - {"faulty_deactivation", "faulty_roles", "faulty_removal"} | {
    *("return", "return on hold", "leaver on hold", "undo without a locked member"),
    *("blocked deactivation", "blocked deletion", "blocked member removal", "bulk"),
    *("unnest", "blocked nested removal", "undo a nesting", "indirect member"),
    *("blocked role end", "other id", "withheld", "due while locked"),
}


@pytest.fixture(autouse=True)
def _subscriber(configure):
    """Add a subscriber, whose events alone must be enough to rebuild the state."""
    configure(SUBSCRIBERS={"mirror": {"function": print}})


def drawn(seed, model):
    steps = Steps(seed, model)
    return (steps.draw() for _ in range(STEPS))


def take(step, model, site):
    if isinstance(step, Action):
        assert site.act(*step) == model.act(*step)
        return
    replies, expected = site.request(*step), model.request(*step)
    assert [status for status, _ in replies] == [status for status, _ in expected]
    for (_, real_id), (_, created) in zip(replies, expected, strict=True):
        if created:
            site.name(*created, real_id)


def compare(steps, model, title):
    site, taken = Site(), []
    bodies = Delivery.objects.order_by("pk").values_list("body", flat=True)
    with time_machine.travel(timezone.now()) as clock:
        try:
            for step in steps:
                taken.append(step)
                clock.shift(timedelta(minutes=1))
                take(step, model, site)
                site.name_accounts(model.users)
                assert site.view() == model.view()
                if len(taken) % VERIFY_EVERY == 0:
                    assert site.drifted() == sum(bool(model.repairable(a)) for a in model.accounts)
                    assert believed(map(json.loads, bodies.all())) == stored()
        except Exception:
            print(f"{title} failed at the last of these steps:", *(f"{step}," for step in taken), sep="\n")
            raise


@pytest.mark.parametrize("seed", SEEDS)
def test_the_site_does_what_the_model_does(db, seed):
    model = Model()
    compare(drawn(seed, model), model, f"Seed {seed}")


def test_each_kind_of_step_takes_effect():
    """This runs the model alone, which is enough since the site has to agree with it on the same steps."""
    seen = Counter()
    for seed in SEEDS:
        model = Model()
        for step in drawn(seed, model):
            model.seen = set()
            if isinstance(step, Action):
                model.act(*step)
            else:
                model.request(*step)
            seen.update(model.seen)

    assert {kind: seen[kind] for kind in EXPECTED if seen[kind] < 2} == {}


#: Histories that random steps seldom find.
SCRIPTS = {
    "a right that was held by hand and due stays away after staff take it": [
        Request("acme", [("create_user", {"name": "ann", "roles": ("admin",)})]),
        Action("grant", {"account": "a5", "right": STAFF}),
        Action("add_mapping", {"provider": "acme", "role": "admin", "rights": (STAFF,)}),
        Action("revoke", {"account": "a5", "right": STAFF}),
        Request("acme", [("set_roles", {"id": "u1.1", "roles": ("admin", "editor")})]),
    ],
    "a link does not enable an account that was left behind, reopened and disabled by hand": [
        Request("acme", [("create_user", {"name": "ann"})]),
        Action("link_user", {"user": "u1", "account": "a1"}),
        Action("enable", {"account": "a5"}),
        Action("disable", {"account": "a5"}),
        Action("link_user", {"user": "u1", "account": "a5"}),
    ],
    "undoing the provider's new source restores what staff had decided": [
        Request("acme", [("create_user", {"name": "ann", "roles": ("admin",)})]),
        Action("add_mapping", {"provider": "acme", "role": "admin", "rights": (STAFF,)}),
        Action("revoke", {"account": "a5", "right": STAFF}),
        Request("acme", [("set_roles", {"id": "u1.1", "roles": ("editor",)})]),
        Request("acme", [("set_roles", {"id": "u1.1", "roles": ("admin", "editor")})]),
        Action("undo", {"provider": "acme", "requests": 1}),
        Action("add_mapping", {"provider": "acme", "role": "editor", "rights": (STAFF,)}),
    ],
    "undo brings back a role's end, whether it was contradicted or carried out": [
        Request("acme", [("create_user", {"name": "ann", "roles": ("admin", "editor")})]),
        Request("acme", [("faulty_roles", {"id": "u1.1", "roles": ()})]),
        Request("acme", [("set_roles", {"id": "u1.1", "roles": ("editor",)})]),
        Action("undo", {"provider": "acme", "requests": 1}),
        Action("apply_removal", {"removal": Removal("role", "u1", role="admin")}),
    ],
    "a blocked deletion follows the users who move, and is handed over with the last": [
        Request("acme", [("create_user", {"name": "ann"}), ("create_user", {"name": "bo"})], bulk=True),
        Request("acme", [("create_group", {"name": "Inner", "members": ("u1.1", "u2.1")})]),
        Request("acme", [("create_group", {"name": "Outer", "members": ("u1.1", "g1")})]),
        Request("subsidiary", [("create_user", {"name": "cy"})]),
        Request("subsidiary", [("add_members", {"group": "g2", "members": ("u3.1",)})]),
        Request("acme", [("delete_group", {"group": "g2"})]),
        Action("move", {"user": "u1", "provider": "subsidiary"}),
        Action("move", {"user": "u2", "provider": "subsidiary"}),
    ],
    "a blocked unnesting follows a move": [
        Request("acme", [("create_user", {"name": "ann"})]),
        Request("acme", [("create_group", {"name": "Inner", "members": ("u1.1",)})]),
        Request("acme", [("create_group", {"name": "Outer", "members": ("g1",)})]),
        Request("acme", [("faulty_removal", {"group": "g2", "members": ("g1",)})]),
        Action("move", {"user": "u1", "provider": "subsidiary"}),
    ],
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_scripted_histories(db, name):
    compare(SCRIPTS[name], Model(), "The script")
