"""The actions that staff can take on events that wait for review, such as collisions."""

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ..models import Event
from ..models.options import StrOrPromise
from ..models.user_rules import UserKind
from ..operations import collisions, review
from .action_forms import HandOverForm
from .actions import Action
from .shared_actions import by_key, reviewed


def _link_permission(event: Event) -> str:
    return f"link_provisioned{'group' if event.resource_type == 'Group' else 'user'}"


def _link_remark(event: Event) -> StrOrPromise:
    if collisions.linked_kind(event) == UserKind.MEMBER:
        return _("Becomes a member: the provider decides only their place in its organisation.")
    return ""


EVENT_ACTIONS = (
    Action(
        "link",
        _("Link to the local account or group"),
        "review_event",
        _(
            "Each gets the account or group that is named beside it, which its provider controls from then "
            "on, unless they become a member. A create or rename that was refused is carried out. Do this "
            "only if the two really are the same."
        ),
        by_key(collisions.link),
        Q(review__in=[Event.Review.COLLISION, Event.Review.NAMESAKE]),
        HandOverForm,
        row_permission=_link_permission,
        remark=_link_remark,
    ),
    Action(
        "link_known",
        _("Link all customers' own people"),
        "review_event",
        _(
            "Each refused create that waits is carried out, if the account is one that its provider could "
            "now link by itself. They keep their roles. The others go on waiting. For more than 500, use "
            "the command scim_provider link-known."
        ),
        by_key(collisions.link_known),
        collisions.refused_creates(),
        row_permission=_link_permission,
        widen=lambda rows: collisions.linkable(),
        remark=_link_remark,
    ),
    Action(
        "free",
        _("Free the name"),
        "review_event",
        _(
            "They are not the same. The account or group that is in the way gets another name, which you can "
            "change afterwards, and the refused create or rename is carried out. Whoever uses that account "
            "must be told its new login."
        ),
        by_key(collisions.free_name),
        Q(review=Event.Review.COLLISION),
        destructive=True,
        row_permission=_link_permission,
    ),
    Action(
        "withdraw",
        _("Take the rights away"),
        "review_event",
        _(
            "They lose the Django groups and staff status that they kept by hand, unless their provider has "
            "given those back since. From then on the provider decides."
        ),
        by_key(review.withdraw_kept),
        Q(review=Event.Review.KEPT),
        destructive=True,
        row_permission=lambda event: "link_provisionedgroup",
    ),
    reviewed(Q(review__isnull=False)),
)
