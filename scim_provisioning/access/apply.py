"""Make accounts match the access that `decide` returns.

This is the only module that writes `is_active`, `is_staff` and the Django groups of an existing account.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from contextlib import nullcontext
from functools import partial

from django.db.models.signals import m2m_changed

from ..adapter import get_adapter
from ..db.database import batches
from ..db.transactions import BlockResult, ignoring_site_errors, is_retryable_conflict
from ..models import Event, Grant, ProvisionedUser
from ..models.accounts import (
    Account,
    AccountPk,
    GroupLinks,
    account_field,
    accounts,
    changed_fields,
    field_values,
)
from ..models.grant import STAFF
from ..models.user_queries import UserRow
from ..protocol.errors import Conflict
from .accounts import mark_suspended, must_enable_or_disable
from .changes import Changes, UsersByRight
from .decide import Access
from .grants import Comparison, UserRight, compare
from .locked_access import cap_locked_access
from .preview import current_preview
from .rules import Rules
from .saving import (
    RefusedBySite,
    save,
    save_despite_refusal,
    save_for_user,
    translate_validation_errors,
    write_bypassing_save,
)
from .sessions import delete_sessions, end_sessions, has_password
from .site_saves import MANAGED
from .tokens import revoke_tokens
from .withheld import update_withheld_rights

#: How many users' rights are compared at once. Batches are large because, without fresh statistics, the
#: database may read all of a large group's new rows for each one.
_BATCH_SIZE = 5000


def apply_login(
    user: ProvisionedUser,
    account: Account,
    wanted: Access,
    *,
    had_access: bool,
    unsaved: Collection[str] = (),
) -> bool:
    """Enable or disable a user's account to match `wanted`. Return whether there was anything to do.

    The caller has a row lock on the user. A user who `had_access` and may no longer log in loses their
    sessions and tokens, even if staff have already disabled the account. `unsaved` names changed fields of
    the account to include in the same save.
    """
    allowed = wanted.may_log_in
    if not (must_enable_or_disable(user, account) or (had_access and not allowed)):
        return False
    if allowed:
        _retry_failed_revocation(user, account)
    must_save_user = allowed or mark_suspended(user, account) or bool(unsaved)
    user.suspended &= not allowed
    setattr(account, MANAGED, True)
    if unsaved or allowed:
        set_login(account, allowed, lambda names: save_for_user(user, account, {*names, *unsaved}))
    else:
        set_login(account, allowed)
    if must_save_user:
        user.save(update_fields=["suspended", "normalised"])
    return True


def _retry_failed_revocation(user: ProvisionedUser, account: Account) -> None:
    """Retry revoking an account's tokens before re-enabling it, if the site's code failed at its removal.

    Raise `Conflict` if revoking fails again, since the old tokens would otherwise work once more.
    """
    if not Event.objects.about("User", user).filter(review=Event.Review.FAILED).exists():
        return
    try:
        get_adapter().revoke_access(account)
    except Exception as error:
        if is_retryable_conflict(error):
            raise
        raise Conflict(
            "This site cannot revoke the tokens that the user had before their removal, so it cannot "
            "enable their account. Ask the site's staff to fix the error shown in the review queue."
        ) from error


def set_login(
    account: Account, allowed: bool, save_fields: Callable[[list[str]], None] | None = None
) -> None:
    """Enable an existing account, or disable it and end its sessions and tokens.

    `save_fields`, if given, is called with the names of the changed fields in place of the usual save. The
    account is disabled even if the site's code raises an error. The one exception is a ValidationError from
    the site while `save_fields` is saving, which is raised as `RefusedBySite`.
    """
    old = field_values(account)
    with nullcontext(BlockResult()) if allowed else ignoring_site_errors() as step:
        get_adapter().set_active(account, allowed)
    if allowed:
        if has_password(account):  # A login may have raced the deactivation.
            delete_sessions(account)
        (save_fields or partial(save, account))(changed_fields(account, old))
        return
    if step.failed and account_field("is_active"):
        account.is_active = False
    with ignoring_site_errors():
        end_sessions(account)
    names = changed_fields(account, old)
    values = {name: getattr(account, name) for name in names}
    with ignoring_site_errors(unless=(RefusedBySite,)) as step:
        (save_fields or partial(save_despite_refusal, account))(names)
    if step.failed:
        write_bypassing_save(account, values)
    revoke_access(account)


def revoke_access(account: Account) -> None:
    """Revoke an account's API tokens by calling `Adapter.revoke_access`.

    If that raises an error, directly revoke the tokens of the packages that this app knows, such as DRF.
    """
    with ignoring_site_errors() as step:
        get_adapter().revoke_access(account)
    if step.failed:
        revoke_tokens(account.pk)


def apply_rights(
    rules: Rules,
    users: list[UserRow],
    *,
    within: set[int] | None = None,
    at_stake: Collection[int] = (),
    by_provider: bool = False,
) -> Changes:
    """Add and remove the Django groups and staff status of users' accounts, to match what they should have.

    Return who gained and lost each right. The caller has row locks on the users.

    `within` limits the work to those rights. `at_stake` lists rights that a group or mapping may have just
    stopped granting; the result says who keeps them because staff gave them by hand. `by_provider` means that
    the provider itself changed the memberships or roles.
    """
    changes = Changes()
    for batch in batches(users, _BATCH_SIZE):
        comparison = compare(rules, batch, within=within, also=at_stake)
        live = {user.pk for user in batch if user.live}
        renewed = update_withheld_rights(comparison, live, by_provider=by_provider)
        give, take = comparison.missing, comparison.surplus & comparison.present.keys()
        _record_grants(comparison, give)
        unsourced = comparison.given_by_hand - comparison.wanted
        kept = (pair for pair in unsourced if pair.right in at_stake and pair.user in live)
        found = Changes(_by_right(give), _by_right(take), _by_right(kept), _by_right(renewed))
        _write_rights(comparison, found.gained, give=True)
        _write_rights(comparison, found.lost, give=False)
        cap_locked_access(rules, [user for user in batch if user.locked_at])
        changes |= found
    return changes


def _record_grants(comparison: Comparison, give: set[UserRight]) -> None:
    """Create `Grant` rows for the rights that users should now have, and delete those no longer due."""
    # A withheld right gets a Grant row too, so that the end of its last source can be detected.
    withheld = (comparison.wanted & comparison.taken_by_hand) - comparison.rows.keys()
    Grant.objects.record(sorted(give | withheld))
    newly_due = (comparison.wanted & comparison.given_by_hand) - comparison.due_by_hand.keys()
    Grant.objects.record(sorted(newly_due), by_hand=True)
    Grant.objects.forget([pk for pair, pk in comparison.rows.items() if pair not in comparison.wanted])


def _by_right(pairs: Iterable[UserRight]) -> UsersByRight:
    """Group (user, right) pairs into a sorted list of users for each right."""
    users: UsersByRight = {}
    for user, right in sorted(pairs):
        users.setdefault(right, []).append(user)
    return users


def _write_rights(comparison: Comparison, users: UsersByRight, *, give: bool) -> None:
    """Add Django groups and staff status to users' accounts, or remove them if `give` is false.

    A preview only notes the changes in memory.
    """
    account_pks = {right: [comparison.accounts[user] for user in each] for right, each in users.items()}
    if preview := current_preview():
        for right, each in account_pks.items():
            preview.set_right(each, right, present=give)
        return
    if staff := account_pks.pop(STAFF, None):
        for account in accounts().filter(pk__in=staff):
            account.is_staff = give
            (save if give else save_despite_refusal)(account, ["is_staff"])
    if not account_pks:
        return
    table = GroupLinks()
    if m2m_changed.has_listeners(table.model) or not table.model._meta.auto_created:
        _write_by_account(account_pks, give=give)
    elif give:
        table.insert([(account, right) for right, each in account_pks.items() for account in each])
    else:
        links = (comparison.present[UserRight(user, right)] for right in account_pks for user in users[right])
        table.delete([pk for pk in links if pk])


def _write_by_account(account_pks: dict[int, list[AccountPk]], *, give: bool) -> None:
    """Add or remove Django groups through `account.groups`, one account at a time.

    This is for a site that listens to `m2m_changed` or has its own through model.
    """
    rights = defaultdict(list)
    for right, pks in account_pks.items():
        for pk in pks:
            rights[pk].append(right)
    for account in accounts().filter(pk__in=rights):
        with translate_validation_errors(account):
            (account.groups.add if give else account.groups.remove)(*rights[account.pk])
