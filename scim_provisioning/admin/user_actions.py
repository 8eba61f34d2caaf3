"""The actions that staff can take on provisioned users."""

from dataclasses import replace

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ..access.withheld import has_decisions
from ..models import ProvisionedUser
from ..models.options import StrOrPromise
from ..operations import erase, links, locks, moves, overrides, replaced_ids, restore, review
from ..operations.advice import with_retry_advice
from .action_forms import AccountForm, LetInForm, ProviderForm, ReasonForm
from .actions import Action
from .conditions import DELETED, HAS_ACCOUNT, HELD, IN_DOUBT, LOCKED, UNREVIEWED
from .shared_actions import by_key, reviewed


def _member_remark(user: ProvisionedUser) -> StrOrPromise:
    return "" if user.is_managed else _("Not managed: only their place in this organisation is concerned.")


_USER_ACTIONS = (
    Action(
        "restore",
        _("Restore"),
        "restore_provisioneduser",
        _(
            "They get their account and their groups back, and can log in again if they were active. "
            "Their provider sees them again, and may delete them again unless you lock them."
        ),
        by_key(restore.restore_user),
        DELETED & Q(erased_at=None),
    ),
    Action(
        "lock",
        _("Lock"),
        "lock_provisioneduser",
        with_retry_advice(
            _(
                "Their provider can no longer change, deactivate or delete them. They keep the access that "
                "they have now, and gain no right until you unlock them. What the provider tries appears in "
                "the review queue."
            )
        ),
        by_key(locks.lock),
        Q(locked_at=None, erased_at=None),
        ReasonForm,
    ),
    Action(
        "lock_deactivate",
        _("Lock and deactivate"),
        "lock_provisioneduser",
        with_retry_advice(
            _(
                "They are logged out and cannot log in, and their provider cannot reactivate them until you "
                "unlock them."
            )
        ),
        by_key(locks.lock, deactivate=True),
        Q(live=True, active=True) | Q(let_in_until__isnull=False),
        ReasonForm,
        destructive=True,
    ),
    Action(
        "unlock",
        _("Unlock"),
        "lock_provisioneduser",
        with_retry_advice(
            _(
                "Their provider can change them again, and they get the rights that have fallen due "
                "meanwhile. A refused removal then waits in the review queue. Other changes the provider "
                "must resend."
            )
        ),
        by_key(locks.unlock),
        LOCKED,
    ),
    Action(
        "release",
        _("Release the hold"),
        "release_provisioneduser",
        _(
            "They can log in again if their provider says that they are active, with all the rights that "
            "their account has. Check first that they are the right person, and have not left. "
            "If their external id was replaced, this says that they are the same person."
        ),
        by_key(locks.release),
        HELD,
    ),
    Action(
        "same_person",
        _("Same person: keep the account"),
        "release_provisioneduser",
        _(
            "Only their external id has changed. They keep the account with all its data, password and "
            "rights, and it gets what the provider has sent meanwhile."
        ),
        by_key(replaced_ids.keep_account),
        IN_DOUBT,
    ),
    Action(
        "new_account",
        _("Somebody else: give a new account"),
        "release_provisioneduser",
        _(
            "They get an empty account, and only the groups that the provider has sent since their external "
            "id was replaced. The old account stays disabled, as that of a deleted user."
        ),
        by_key(replaced_ids.give_new_account),
        IN_DOUBT,
    ),
    Action(
        "same_people",
        _("Same people: all of this provider"),
        "release_provisioneduser",
        _(
            "The provider's external ids were remapped, so all its users whose id was replaced keep their "
            "accounts. Leavers who are active again are left for you to judge one by one. For more than "
            "500, use the command scim_provider same-people."
        ),
        by_key(replaced_ids.keep_account),
        IN_DOUBT,
        widen=lambda rows: replaced_ids.remapped_users({row.provider_id for row in rows}),
    ),
    Action(
        "let_in",
        _("Let in until a time"),
        "let_in_provisioneduser",
        _(
            "They can log in until then, with the rights that their account has now, although their provider "
            "has removed them or they are on hold. A new removal ends it sooner. If they cannot sign on at "
            "their provider, or are deleted, also set a password on the account's page."
        ),
        by_key(overrides.let_in),
        HAS_ACCOUNT & ~LOCKED & ~Q(live=True, active=True, on_hold=False),
        LetInForm,
    ),
    Action(
        "end_let_in",
        _("Stop letting in"),
        "let_in_provisioneduser",
        _("They are logged out now, and their account is disabled again."),
        by_key(overrides.end_let_in),
        Q(let_in_until__isnull=False),
    ),
    Action(
        "make_local",
        _("Make the account local"),
        "unlink_provisioneduser",
        _(
            "The account becomes one of this site's own, which no provider can disable, and can log in. It "
            "loses the groups, roles and staff status that provisioning gave it, and its password if the "
            "provider syncs passwords. The provider sees the user as deleted."
        ),
        by_key(overrides.make_account_local),
        HAS_ACCOUNT & ~LOCKED,
        destructive=True,
    ),
    Action(
        "regrant",
        _("Clear what was taken by hand"),
        "regrant_provisioneduser",
        _(
            "Provisioning forgets that staff took Django groups or staff status away from them. They get "
            "back those that are due now, and the others when their provider next gives them."
        ),
        by_key(review.regrant),
        has_decisions(),
    ),
    Action(
        "link",
        _("Link to a local account"),
        "link_provisioneduser",
        _(
            "The local account takes this user's login, name, email and groups, and the provider controls it "
            "from then on. The account that they have now is disabled and renamed; its data stays with it. "
            "An account that this customer may not manage, such as one that another shares, stays as it is: "
            "the user becomes a member, and the provider decides only their place in its organisation."
        ),
        by_key(links.link_user),
        Q(live=True),
        AccountForm,
        single=True,
    ),
    Action(
        "move",
        _("Move to another provider"),
        "move_provisioneduser",
        _(
            "They keep their accounts, and the new provider finds them by user name. Their external id is "
            "cleared. Their holds and blocked removals go along. They keep their groups, nested ones too, "
            "and their roles only if both providers share a directory."
        ),
        by_key(moves.move_user),
        Q(erased_at=None),
        ProviderForm,
    ),
    reviewed((DELETED | LOCKED) & UNREVIEWED),
    Action(
        "erase",
        _("Erase"),
        "erase_provisioneduser",
        _(
            "Their personal data is removed from the provisioned user, the account and the activity log. The "
            "account stays, disabled and nameless, so that what refers to it still works. "
            "An account that was made local is not touched. "
            "This cannot be undone."
        ),
        by_key(erase.erase_user),
        DELETED & Q(erased_at=None),
        destructive=True,
    ),
)

USER_ACTIONS = tuple(
    action if action.name in ("link", "review") else replace(action, remark=_member_remark)
    for action in _USER_ACTIONS
)
