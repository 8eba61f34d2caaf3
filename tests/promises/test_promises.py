"""Random histories, judged by the promises alone, with no model of how the engine decides.

- Whoever a provider last called out has no access, or waits in the review queue.
- Nothing that staff took away is back, and a locked user gains nothing.
- No right lacks a source.
- No customer's state changes by another's act.

PROMISE_SEEDS=1000 runs the first thousand seeds. A failure prints its steps.
"""

import os
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from .steps import History
from .world import World

SEEDS = range(int(os.environ.get("PROMISE_SEEDS", 6)))
#: The first steps give people something to lose.
OPENING, STEPS = ["add"] * 6 + ["change_role"] * 2, 50


@pytest.mark.parametrize("seed", SEEDS)
def test_the_promises_hold(db, seed):
    start = timezone.now().replace(microsecond=0)
    with time_machine.travel(start - timedelta(hours=1)) as clock:
        history = History(seed, World(), clock, start)
        try:
            for kind in (*OPENING, *[None] * STEPS):
                history.take_step(kind)
        except AssertionError:
            print(*history.texts, sep="\n")
            raise

    assert sum(history.seen[kind] for kind in ("add", "remove", "set_active", "undo")) > 0
