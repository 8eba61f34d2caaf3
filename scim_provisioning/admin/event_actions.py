"""The actions that staff can take on events that wait for review, such as collisions."""

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ..models import Event
from ..models.options import StrOrPromise
from ..models.user_rules import UserKind
from ..operations import collisions, review
from .action_forms import HandOverForm
from .actions import Action
from .shared_actions import by_pk, mark_reviewed_action


def _link_permission(event: Event) -> str:
    """Return the codename of the permission that staff need to resolve an event's name collision.

    It is the permission to link groups if the event is about a group, and otherwise to link users.
    """
    return f"link_provisioned{'group' if event.resource_type == 'Group' else 'user'}"


def _link_remark(event: Event) -> StrOrPromise:
    """Return a note for the page that confirms linking a pushed user to an existing account, or "".

    There is a note only if the provider would control just the user's access to its tenant, not the account.
    """
    if collisions.linked_kind(event) == UserKind.MEMBER:
        return _(
            "Linking makes this user a member: the provider controls only their access to the "
            "customer's organisation, not their account."
        )
    return ""


EVENT_ACTIONS = (
    Action(
        "link",
        _("Link to the local account or group"),
        "review_event",
        _(
            "Each user or group will be linked to the account or group named beside it, which the provider "
            "will then control. For a user marked below as a member, it will control only their access to "
            "the customer's organisation. A refused create or rename will be carried out. Do this only if "
            "the two really are the same person or group."
        ),
        by_pk(collisions.link),
        Q(review__in=[Event.Review.COLLISION, Event.Review.NAMESAKE]),
        HandOverForm,
        row_permission=_link_permission,
        remark=_link_remark,
    ),
    Action(
        "link_known",
        _("Link all refused users who match an account"),
        "review_event",
        _(
            "Every customer's new users who were refused because their name was taken will be tried again, "
            "whichever rows you selected. A user will be linked to the existing account, and keep their "
            "roles, if their provider's options now allow that. The other collisions will stay in the review "
            "queue. For more than 500 users, use the command scim_provider link-known."
        ),
        by_pk(collisions.link_known),
        collisions.refused_creates(),
        row_permission=_link_permission,
        widen=lambda rows: collisions.linkable(),
        remark=_link_remark,
    ),
    Action(
        "free",
        _("Free the name: rename the existing account or group"),
        "review_event",
        _(
            "Choose this if the two are different people or groups. The existing account or group gets "
            "another name, which you can change afterwards, and the refused create or rename is carried out. "
            "Tell the owner of a renamed account their new login name."
        ),
        by_pk(collisions.free_name),
        Q(review=Event.Review.COLLISION),
        destructive=True,
        row_permission=_link_permission,
    ),
    Action(
        "withdraw",
        _("Remove the rights given by hand"),
        "review_event",
        _(
            "These users kept some Django groups or staff status after they lost the group or role that "
            "granted them, because "
            "staff had given those rights by hand. They will now lose those rights, except any that their "
            "provider has granted again. From then on, the provider decides whether they have them."
        ),
        by_pk(review.withdraw_hand_given_rights),
        Q(review=Event.Review.KEPT),
        destructive=True,
        row_permission=lambda event: "link_provisionedgroup",
    ),
    mark_reviewed_action(Q(review__isnull=False)),
)
