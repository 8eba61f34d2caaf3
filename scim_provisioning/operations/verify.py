"""Find and repair drift between provisioned users and groups and Django's accounts and groups.

Drift is found by the same computation that every write makes, with nothing applied.
"""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from functools import partial

from django.db.models import Q

from ..access import hooks
from ..access.accounts import is_disabled_by_hand, load_account, sync_account
from ..access.attributes import map_account, stale_profile_fields
from ..access.auth_groups import lacks_auth_group, report_group, sync_auth_group
from ..access.explain import Explanation, accounts_added_by_hand, reasons_against_login
from ..access.given_roles import readmitted
from ..access.grants import UserRight, select_affected_users_for_update
from ..access.permissions import privileged_groups
from ..access.reports import has_access_listeners, unreported
from ..access.saving import is_saved_as
from ..access.tokens import accounts_with_tokens
from ..access.unique_values import login_with_hash
from ..access.withheld import clear_decisions
from ..adapter import get_adapter, is_overridden
from ..db.database import in_batches
from ..db.transactions import atomically
from ..models import (
    Directory,
    Event,
    GroupAncestor,
    Hold,
    IdentityProvider,
    Nesting,
    PendingChange,
    ProvisionedGroup,
    ProvisionedUser,
    UserEmail,
)
from ..models.accounts import Account, account_field, field_values
from ..models.grant import STAFF
from ..models.user_rules import has_account, may_log_in
from ..protocol.errors import ScimError
from ..provisioning.actor import Actor
from ..provisioning.announcements import announce_account
from ..provisioning.events import record
from ..provisioning.nesting import refresh_ancestors
from ..provisioning.work import current_work, unit_of_work

#: The most accounts that one note lists by name.
_MAX_NAMES = 20
#: The columns that are derived from a user's or group's document for searching.
_SEARCH_COLUMNS = ("search", "name_key", "external_id", "names", "employee_number")


@dataclass
class Finding:
    """The ways in which one user's account, or one group, differs from what the provider has sent.

    Faults, which a repair would correct, are listed apart from notes on differences that are intended.
    """

    row: ProvisionedUser | ProvisionedGroup
    #: Descriptions of the drift, which a repair would correct.
    faults: list[str] = field(default_factory=list)
    #: Notes on intended differences between the actual access and what the provider has sent.
    remarks: list[str] = field(default_factory=list)
    #: The rights that a repair would give back.
    lacking: set[int] = field(default_factory=set)


@dataclass
class Verification:
    """One run of `scim_verify`, which checks accounts and groups against what providers have sent.

    It can also repair the differences that it finds.
    """

    #: Whether to report accounts that staff disabled, and staff status or privileged groups they took away.
    overrule: bool = False

    def findings(self) -> Iterator[Finding]:
        """Yield a `Finding` for each group, then each user, that differs from what its provider sent.

        Groups come first, because repairing a group changes which rights its members should have.
        """
        for groups in in_batches(ProvisionedGroup.objects.filter(live=True)):
            stale = _stale_ancestors(groups)
            for finding in map(_check_group, groups):
                finding.faults += (
                    ["has stale records of the groups that it is nested in"]
                    if finding.row.pk in stale
                    else []
                )
                yield from [finding] if finding.faults or finding.remarks else []
        checked = Q(erased_at=None) | (Q(account__is_active=True) if account_field("is_active") else Q())
        for provider in IdentityProvider.objects.select_related("directory"):
            users = provider.users.filter(checked).select_related("account", "pending_change")
            for batch in in_batches(users):
                yield from (
                    each for each in self._check_users(provider, batch) if each.faults or each.remarks
                )

    def _check_users(self, provider: IdentityProvider, batch: list[ProvisionedUser]) -> Iterator[Finding]:
        """Compare a batch of users' accounts and rights with what their provider has sent.

        Yield a `Finding` for each user, which is empty if nothing differs.
        """
        user_pks = [user.pk for user in batch]
        explanation, emails = Explanation(provider.directory_id, user_pks), defaultdict(list)
        for row in UserEmail.objects.rows_of(user_pks):
            emails[row.user_id].append(row)
        comparison = explanation.comparison
        missing, surplus = comparison.missing, comparison.surplus
        taken = comparison.taken_by_hand & comparison.wanted
        privileged = privileged_groups().filter(pk__in={pair.right for pair in taken})
        respected = set() if self.overrule else {STAFF, *privileged.values_list("pk", flat=True)}
        with_tokens = accounts_with_tokens(
            [pk for user in batch if not may_log_in(user) for pk in user.managed_account_pks]
        )
        of_apps, synced = (
            defaultdict(list),
            [user for user in batch if not Hold.objects.replaced_id_hold(user)],
        )
        is_adapters = get_adapter().follows_access(provider.directory)
        listener = "Adapter.access_changed" if is_adapters else "a subscriber to access.changed"
        for pk in unreported(provider.directory, user_pks):
            of_apps[pk].append(f"has access that {listener} has not been told about")
        for pk in readmitted(provider.directory, [user.pk for user in batch if not may_log_in(user)]):
            of_apps[pk].append("is deactivated or on hold, but is still in the tenant's organisation")
        for pk, fault in (each for find in hooks.fault_finders for each in find(synced)):
            of_apps[pk].append(fault)
        for user in batch:
            finding = Finding(user, of_apps[user.pk])
            finding.faults += ["still has tokens"] if user.account_id in with_tokens else []
            self._check_account(finding, user, allowed=comparison.access[user.pk].may_log_in)
            for right in explanation.rights(user.pk):
                pair, text = UserRight(user.pk, right.group_pk), f"{right} ({', '.join(right.sources)})"
                if pair in taken and (right.group_pk in respected or user.locked_at):
                    finding.remarks.append(f"It lacks {text}.")
                elif pair in taken or pair in missing:
                    finding.faults.append(f"lacks {text}")
                    finding.lacking.add(right.group_pk)
                elif pair in surplus:
                    finding.faults.append(f"should no longer have {text}")
            finding.faults += _index_faults(user)
            finding.faults += ["has a stale email index"] if emails[user.pk] != user.email_rows() else []
            yield finding

    def _check_account(self, finding: Finding, user: ProvisionedUser, *, allowed: bool) -> None:
        """Add a fault to the finding for each way in which a user's account is not as it should be.

        It may be missing, wrongly enabled or disabled, or have outdated fields.
        """
        account = user.account
        if user.live and user.active and user.kind != user.Kind.INVITED:
            finding.remarks += reasons_against_login(user)
        if account is None:
            finding.faults += ["has no account"] if user.live and user.active and user.is_managed else []
            return
        if account.is_active and not allowed:
            finding.faults.append("can log in, but should not")
        elif allowed and not account.is_active and (self.overrule or not is_disabled_by_hand(user, account)):
            finding.faults.append("cannot log in, but should")
        pending: PendingChange | None = getattr(user, "pending_change", None)
        is_synced = user.live and not (user.login_freed or Hold.objects.replaced_id_hold(user))
        stale = _stale_fields(user, account) if is_synced else []
        if names := [name for name in stale if not (pending and name in pending.values)]:
            finding.faults.append(f"has an account that differs in {', '.join(names)}")
        if user.live and pending and not pending.declined_at:
            finding.remarks.append(f"A superuser must approve: {pending.summary}.")

    def repair(self, actor: Actor, finding: Finding) -> str | None:
        """Correct the faults that `scim_verify` found in one user or group.

        Return None on success, or the reason if the repair was refused.
        """
        mend = self._repair_user if isinstance(finding.row, ProvisionedUser) else _repair_group
        try:
            atomically(partial(unit_of_work()(mend), actor, finding))
        except ScimError as error:
            return error.detail
        return None

    def _repair_user(self, actor: Actor, finding: Finding) -> None:
        """Rebuild a user's search data, update their account and rights, and log the repair."""
        user = ProvisionedUser.objects.get_for_update(finding.row.pk)
        work, had_account = current_work(), user.account_id
        work.touch(user)
        user.set_document(user.document)
        UserEmail.objects.index([user])
        user.suspended |= self.overrule and may_log_in(user)
        sync_account(user, load_account(user))
        if user.account and not may_log_in(user):  # An account disabled earlier may still have tokens.
            get_adapter().revoke_access(user.account)
        user.save()
        clear_decisions(user, finding.lacking)
        work.touch_members(user.provider.directory_id, [user.row()])
        record(actor, Event.Action.REPAIR, user.provider, "User", user, reason="; ".join(finding.faults))
        if user.account_id != had_account:
            announce_account(actor, Event.Action.LINK, user, had_account)


def replay_access(directory: Directory | None = None) -> Iterator[tuple[int, str]]:
    """Tell the adapter and subscribers again about each user's access, and the adapter about each group.

    Yield (number of users, error message or "") for each batch of users, and (1, error message) for each
    group that the adapter refused. Deleted groups are left out.
    """
    yield from _replay_groups(directory)
    providers = directory.providers.all() if directory else IdentityProvider.objects.all()
    for provider in providers.select_related("directory"):
        if has_access_listeners(provider.directory):
            for batch in in_batches(provider.users.filter(has_account()).only("provider")):
                try:
                    atomically(partial(_replay_users, provider.directory, [user.pk for user in batch]))
                    yield len(batch), ""
                except ScimError as error:
                    yield len(batch), f"a batch of {len(batch)} users of {provider}: {error.detail}"


def _replay_groups(directory: Directory | None) -> Iterator[tuple[int, str]]:
    """Call `Adapter.group_saved` for each undeleted group, and yield (1, message) for each it refuses."""
    if not is_overridden("group_saved"):
        return
    groups = directory.groups.all() if directory else ProvisionedGroup.objects.all()
    for batch in in_batches(groups.filter(live=True).only("display_name")):
        for group in batch:
            try:
                atomically(partial(_replay_group, group.pk))
            except ScimError as error:
                yield 1, f"the group {group.display_name!r}: {error.detail}"


def _replay_group(group_pk: int) -> None:
    for group in ProvisionedGroup.objects.select_for_update().filter(pk=group_pk, live=True):
        report_group(group, created=False)


@unit_of_work()
def _replay_users(directory: Directory, user_pks: list[int]) -> None:
    """Take row locks on these users, and tell the adapter and subscribers their access, changed or not."""
    ProvisionedUser.objects.rows(user_pks, for_update=True)
    current_work().report.repeat(directory, user_pks)


def _stale_ancestors(groups: list[ProvisionedGroup]) -> dict[int, set[int]]:
    """Find the groups whose stored list of the groups that contain them, at any depth, is out of date.

    Each provider has its own list. Return the primary keys of the providers whose list is wrong, by the
    group's primary key.
    """
    nested = {*Nesting.objects.filter(child__in=groups).values_list("provider", "child")}
    nested |= {*GroupAncestor.objects.filter(group__in=groups).values_list("provider", "group")}
    stale = defaultdict(set)
    for provider in {provider for provider, _group in nested}:
        group_pks = [group for owner, group in nested if owner == provider]
        stored, derived = (
            GroupAncestor.objects.stored(provider, group_pks),
            Nesting.objects.ancestry(provider, group_pks).ancestors,
        )
        for pk in group_pks:
            if stored[pk] != derived[pk]:
                stale[pk].add(provider)
    return stale


def _check_group(group: ProvisionedGroup) -> Finding:
    """Return a `Finding` that says whether a group has stale search columns or lacks its Django group.

    It also notes the accounts that were added to the Django group by hand.
    """
    finding = Finding(
        group, _index_faults(group) + (["has no Django group"] if lacks_auth_group(group) else [])
    )
    if names := [repr(account.get_username()) for account in accounts_added_by_hand(group)[: _MAX_NAMES + 1]]:
        more = " and more" if len(names) > _MAX_NAMES else ""
        finding.remarks.append(f"Given by hand to {', '.join(names[:_MAX_NAMES])}{more}.")
    return finding


def _index_faults(row: ProvisionedUser | ProvisionedGroup) -> list[str]:
    """Return a list with one message if a user's or group's search columns are out of date, or else []."""
    fresh = copy(row)
    fresh.set_document(row.document)
    same = all(getattr(fresh, name) == getattr(row, name) for name in _SEARCH_COLUMNS if hasattr(row, name))
    return [] if same else ["has a stale search index"]


def _stale_fields(user: ProvisionedUser, account: Account) -> list[str]:
    """Return the names of the account and profile fields that differ from what the provider has sent."""
    expected = copy(account)
    get_adapter().populate_account(expected, user)
    map_account(expected, user.document)
    login = get_adapter().get_login(user)
    if account.get_username() not in (login, login_with_hash(account, login)):
        setattr(expected, account.USERNAME_FIELD, login)
    actual = field_values(account)
    names = [
        name
        for name, value in field_values(expected).items()
        if not is_saved_as(user, name, value, actual[name])
    ]
    return [*names, *stale_profile_fields(user, account)]


def _repair_group(actor: Actor, finding: Finding) -> None:
    """Repair a group for `scim_verify`, recalculate its members' rights, and log the repair.

    Its search columns and its stored list of containing groups are rebuilt, and a missing Django group is
    created.
    """
    group = ProvisionedGroup.objects.get_for_update(finding.row.pk)
    group.set_document(group.document)
    if lacks_auth_group(group):
        sync_auth_group(group, group.provider)
    group.save()
    users = select_affected_users_for_update(group.directory_id, group.member_pks)
    for provider in _stale_ancestors([group]).get(group.pk, ()):
        refresh_ancestors(provider, [group.pk])
    current_work().touch_members(group.directory_id, users)
    record(actor, Event.Action.REPAIR, group.provider, "Group", group, reason="; ".join(finding.faults))
