"""Helpers that the actions on users, groups and events share."""

from collections.abc import Callable

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ..operations import review
from .actions import Action


def by_pk(operation: Callable[..., None], **fixed: object) -> Callable[..., None]:
    """Wrap a function that takes a primary key, so that an admin `Action` can call it with a model instance.

    The function loads the row again itself, with a row lock. `fixed` is passed on as further keywords.
    """
    return lambda actor, row, **data: operation(actor, row.pk, **data, **fixed)


def mark_reviewed_action(applies: Q) -> Action:
    """Return the action “Mark as reviewed”, for the rows that meet the given condition."""
    explanation = _("These items will be removed from the review queue. Nothing else will change.")
    return Action(
        "review",
        _("Mark as reviewed"),
        "review_event",
        explanation,
        review.mark_reviewed,
        applies,
    )
