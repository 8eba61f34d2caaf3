"""The actions that staff can take on provisioned groups."""

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ..operations import links, restore
from .action_forms import AuthGroupForm
from .actions import Action
from .conditions import DELETED, UNREVIEWED
from .shared_actions import by_pk, mark_reviewed_action

GROUP_ACTIONS = (
    Action(
        "restore",
        _("Restore group"),
        "restore_provisionedgroup",
        _(
            "The members of these groups will get back the rights that the groups grant, and the providers "
            "will see the groups again."
        ),
        by_pk(restore.restore_group),
        DELETED,
    ),
    Action(
        "link",
        _("Link to a local group"),
        "link_provisionedgroup",
        _(
            "This group's members will join the local group, and get all its permissions. They will leave "
            "the Django group that this group is linked to now. From then on, the provider decides who else "
            "joins the local group."
        ),
        by_pk(links.link_group),
        Q(live=True),
        AuthGroupForm,
        single=True,
    ),
    Action(
        "hand_over",
        _("Let the provider manage members added by hand"),
        "link_provisionedgroup",
        _(
            "Users of this directory whom staff added to the Django group by hand will become members of the "
            "provisioned group, so their provider can remove them. Local accounts will stay in the Django "
            "group."
        ),
        by_pk(links.hand_members_over),
        Q(live=True, auth_group__isnull=False),
        single=True,
    ),
    mark_reviewed_action(DELETED & UNREVIEWED),
)
