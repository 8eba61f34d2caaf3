"""The actions that staff can take on provisioned users."""

from dataclasses import replace

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ..access.withheld import has_decisions
from ..models import ProvisionedUser
from ..models.options import StrOrPromise
from ..operations import erase, links, locks, moves, overrides, replaced_ids, restore, review
from ..operations.advice import with_retry_advice
from .action_forms import AccountForm, ProviderForm, ReasonForm, TemporaryAccessForm
from .actions import Action
from .conditions import DELETED, EXTERNAL_ID_REPLACED, HAS_ACCOUNT, LOCKED, ON_HOLD, UNREVIEWED
from .shared_actions import by_pk, mark_reviewed_action


def _member_remark(user: ProvisionedUser) -> StrOrPromise:
    """Return a note that an admin action affects only the user's access to the tenant, not their account.

    Return "" if the provider manages the account too.
    """
    return (
        ""
        if user.is_managed
        else _(
            "The provider does not manage this user's account, so this action will affect only their access "
            "to the customer's organisation."
        )
    )


_USER_ACTIONS = (
    Action(
        "restore",
        _("Restore user"),
        "restore_provisioneduser",
        _(
            "These users will get their account and their groups back, and will be able to log in again if "
            "they were active. Their provider will see them again, and may delete them again unless you lock "
            "them."
        ),
        by_pk(restore.restore_user),
        DELETED & Q(erased_at=None),
    ),
    Action(
        "lock",
        _("Lock against provider changes"),
        "lock_provisioneduser",
        with_retry_advice(
            _(
                "The provider will be unable to change, deactivate or delete these users. They will keep the "
                "access that they have now, and gain no new rights until you unlock them. Changes that the "
                "provider attempts will appear in the review queue."
            )
        ),
        by_pk(locks.lock),
        Q(locked_at=None, erased_at=None),
        ReasonForm,
    ),
    Action(
        "lock_deactivate",
        _("Lock and deactivate user"),
        "lock_provisioneduser",
        with_retry_advice(
            _(
                "These users will be logged out and unable to log in. Their provider cannot reactivate them "
                "until you unlock them."
            )
        ),
        by_pk(locks.lock, deactivate=True),
        Q(live=True, active=True) | Q(let_in_until__isnull=False),
        ReasonForm,
        destructive=True,
    ),
    Action(
        "unlock",
        _("Unlock for provider changes"),
        "lock_provisioneduser",
        with_retry_advice(
            _(
                "The provider will be able to change these users again, and they will get any rights that "
                "the lock kept from them. A removal that was refused during the lock will then wait in the "
                "review queue. The provider must send any other refused change again."
            )
        ),
        by_pk(locks.unlock),
        LOCKED,
    ),
    Action(
        "release",
        _("Release the hold (end the suspension)"),
        "release_provisioneduser",
        _(
            "These users will be able to log in again, with all their account's rights, if they are active "
            "at their provider. Check first that each is the right person and has not left. If a user's "
            "external ID was replaced, releasing the hold confirms that they are the same person."
        ),
        by_pk(locks.release),
        ON_HOLD,
    ),
    Action(
        "same_person",
        _("Same person: keep the account"),
        "release_provisioneduser",
        _(
            "Choose this if only the user's external ID has changed. They keep their account with all its "
            "data, its password and its rights. The changes that the provider has sent during the hold are "
            "applied to the account."
        ),
        by_pk(replaced_ids.confirm_same_person),
        EXTERNAL_ID_REPLACED,
    ),
    Action(
        "new_account",
        _("Different person: create a new account"),
        "release_provisioneduser",
        _(
            "Choose this if the new external ID belongs to a different person. That person gets an empty "
            "account, and only the groups that the provider has sent since the ID was replaced. The old "
            "account stays disabled, and the previous person becomes a deleted user."
        ),
        by_pk(replaced_ids.give_new_account),
        EXTERNAL_ID_REPLACED,
    ),
    Action(
        "same_people",
        _("Same people: keep all of this provider's accounts"),
        "release_provisioneduser",
        _(
            "Choose this if the identity provider has changed the external IDs of all its users, for example "
            "after a change to its attribute mapping. Every user of this provider whose ID was replaced "
            "keeps their account. Users who had left and are now active again stay on hold, for you to "
            "decide one by one. For more than 500 users, use the command scim_provider same-people."
        ),
        by_pk(replaced_ids.confirm_same_person),
        EXTERNAL_ID_REPLACED,
        widen=lambda rows: replaced_ids.remapped_users({row.provider_id for row in rows}),
    ),
    Action(
        "let_in",
        _("Give temporary access"),
        "let_in_provisioneduser",
        _(
            "These users will be able to log in until the time that you choose, with the rights that their "
            "account has now, although their provider has removed them or they are on hold. The access will "
            "end sooner if the provider removes them again. If a user is deleted, or cannot sign on through "
            "their identity provider, also set a password on their account's page."
        ),
        by_pk(overrides.give_temporary_access),
        HAS_ACCOUNT & ~LOCKED & ~Q(live=True, active=True, on_hold=False),
        TemporaryAccessForm,
    ),
    Action(
        "end_let_in",
        _("End temporary access"),
        "let_in_provisioneduser",
        _("These users will be logged out at once, and their accounts will be disabled again."),
        by_pk(overrides.end_temporary_access),
        Q(let_in_until__isnull=False),
    ),
    Action(
        "make_local",
        _("Make the account local (unlink from the provider)"),
        "unlink_provisioneduser",
        _(
            "The account will be enabled and become a local one, which no provider can disable. It will lose "
            "the groups, roles and staff status that provisioning granted it, and its password if the "
            "provider sets passwords. The provider will see the user as deleted."
        ),
        by_pk(overrides.make_account_local),
        HAS_ACCOUNT & ~LOCKED,
        destructive=True,
    ),
    Action(
        "regrant",
        _("Grant withheld rights again"),
        "regrant_provisioneduser",
        _(
            "Staff took Django groups or staff status away from these users by hand, so provisioning "
            "withholds those rights. This action stops withholding them. The users get back the rights that "
            "their groups and roles grant now, and the others when their provider next grants them."
        ),
        by_pk(review.regrant),
        has_decisions(),
    ),
    Action(
        "link",
        _("Link to a local account"),
        "link_provisioneduser",
        _(
            "The local account will get this user's login name, full name, email address and groups, and the "
            "provider will control it from then on. The user's current account will be disabled and renamed, "
            "and will keep its data. If this customer may not manage the local account, for example because "
            "another customer shares it, the account will not be changed: the user will become a member, and "
            "the provider will control only their access to the customer's organisation."
        ),
        by_pk(links.link_user),
        Q(live=True),
        AccountForm,
        single=True,
    ),
    Action(
        "move",
        _("Move user to another provider"),
        "move_provisioneduser",
        _(
            "These users will keep their accounts, and the new provider will find them by user name. Their "
            "external IDs will be cleared. Their holds and blocked removals will move with them. If both "
            "providers are in the same directory, they will keep their roles and groups, including nested "
            "ones. Otherwise they will lose them."
        ),
        by_pk(moves.move_user),
        Q(erased_at=None),
        ProviderForm,
    ),
    mark_reviewed_action((DELETED | LOCKED) & UNREVIEWED),
    Action(
        "erase",
        _("Erase personal data"),
        "erase_provisioneduser",
        _(
            "These users' personal data will be removed from the provisioned user, the account and the "
            "activity log. The account will stay, disabled and without a name, so that records which refer "
            "to it still work. An account that was made local will not be changed. This cannot be undone."
        ),
        by_pk(erase.erase_user),
        DELETED & Q(erased_at=None),
        destructive=True,
    ),
)

USER_ACTIONS = tuple(
    action if action.name in ("link", "review") else replace(action, remark=_member_remark)
    for action in _USER_ACTIONS
)
