"""The actions that staff can take on provisioned groups."""

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ..operations import links, restore
from .action_forms import AuthGroupForm
from .actions import Action
from .conditions import DELETED, UNREVIEWED
from .shared_actions import by_key, reviewed

GROUP_ACTIONS = (
    Action(
        "restore",
        _("Restore"),
        "restore_provisionedgroup",
        _("Their members get back what the groups grant, and their providers see the groups again."),
        by_key(restore.restore_group),
        DELETED,
    ),
    Action(
        "link",
        _("Link to a local group"),
        "link_provisionedgroup",
        _(
            "Its members join the local group, with all its permissions, and leave the Django group that "
            "it has now. From then on its providers decide who else joins."
        ),
        by_key(links.link_group),
        Q(live=True),
        AuthGroupForm,
        single=True,
    ),
    Action(
        "hand_over",
        _("Hand members over"),
        "link_provisionedgroup",
        _(
            "Users of this directory who hold the Django group by hand become members at their provider, "
            "which can then remove them. Local accounts keep the group."
        ),
        by_key(links.hand_members_over),
        Q(live=True, auth_group__isnull=False),
        single=True,
    ),
    reviewed(DELETED & UNREVIEWED),
)
