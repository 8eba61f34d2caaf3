"""Explain in words why a user has or lacks their access, for the console and `scim_verify`."""

from dataclasses import dataclass

from django.contrib.auth.models import Group, Permission
from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from ..db.database import database
from ..models import Grant, ProvisionedGroup, ProvisionedUser, RoleMapping
from ..models.accounts import Account, accounts, auth_groups, groups_field, is_superuser
from ..models.grant import STAFF
from .accounts import is_disabled_by_hand
from .decide import Source
from .grants import Comparison, UserRight, compare
from .permissions import permissions_of
from .privileges import has_site_rights, is_administrator
from .rules import Rules


@dataclass
class Right:
    """One Django group or staff status: whether a user's account has it, and the reasons in words."""

    #: The primary key of the Django group, or STAFF.
    group_pk: int
    #: The Django group, or None for staff status.
    auth_group: Group | None
    is_on_account: bool
    sources: list[str]

    def __str__(self) -> str:
        return (
            _("the group %(name)r") % {"name": self.auth_group.name} if self.auth_group else _("staff status")
        )


class Explanation:
    """Explains in words why some users of one directory have or lack each Django group and staff status.

    It loads what it needs in a constant number of queries.
    """

    def __init__(self, directory: int, user_pks: list[int]) -> None:
        users = ProvisionedUser.objects.rows(user_pks, for_update=False)
        self.comparison: Comparison = compare(Rules(directory), users, also=[STAFF])
        self._pairs: dict[int, list[UserRight]] = {pk: [] for pk in user_pks}
        self._taken = self.comparison.taken_by_hand
        for pair in sorted(
            {*self.comparison.wanted, *self.comparison.present, *self.comparison.recorded, *self._taken}
        ):
            self._pairs[pair.user].append(pair)
        access = self.comparison.access.values()
        sources = {source for each in access for listed in each.rights.values() for source in listed}
        self._auth_groups = auth_groups().in_bulk({p.right for pairs in self._pairs.values() for p in pairs})
        self._groups = ProvisionedGroup.objects.only("display_name").in_bulk(
            {pk for s in sources for pk in (s.group_id, s.through_id)} - {None}
        )
        self._mappings = RoleMapping.objects.in_bulk({s.mapping_id for s in sources} - {None})

    def rights(self, user: int) -> list[Right]:
        """Return each right that the user's account has, should have, was granted, or had taken away."""
        return [self._right(pair) for pair in self._pairs[user]]

    def _right(self, pair: UserRight) -> Right:
        """Return one user's right, with the reasons why their account has or lacks it."""
        is_present, recorded = pair in self.comparison.present, pair in self.comparison.recorded
        sources = [
            self._describe(each) for each in self.comparison.access[pair.user].rights.get(pair.right, ())
        ]
        if is_present and not recorded:
            sources.insert(0, _("given by hand"))
        elif pair in self._taken:
            sources.append(_("taken away by hand"))
        elif not sources:
            sources.append(_("no group or role mapping grants this right any more"))
        elif not is_present and pair.user in self.comparison.locked_users:
            sources.append(_("not granted while the user is locked"))
        return Right(pair.right, self._auth_groups.get(pair.right), is_present, sources)

    def _describe(self, source: Source) -> str:
        """Return a phrase that names the group or role mapping from which a right comes."""
        if source.group_id:
            text = (
                _("by the role mapping of the group %(name)r")
                if source.mapping_id
                else _("as a member of %(name)r")
            )
            text %= {"name": self._groups[source.group_id].display_name}
            if source.through_id:
                text += " " + _("through the nested group %(name)r") % {
                    "name": self._groups[source.through_id].display_name
                }
            return text
        return _("by the role mapping of the provider's role %(name)r") % {
            "name": self._mappings[source.mapping_id].role_name
        }


def own_rights(account: Account | None) -> list[str]:
    """Return phrases for the account's rights that only staff can give, such as superuser status."""
    if account is None:
        return []
    permissions = Permission.objects.using(database()).filter(
        permissions_of(accounts().filter(pk=account.pk))
    )
    names = permissions.values_list("content_type__app_label", "codename").distinct()
    rights = [_("superuser status")] if is_superuser(account) else []
    rights += (
        [_("administrator rights, as this site's own code defines them")]
        if is_administrator(account) and not rights
        else []
    )
    rights += [
        _("the permission %(name)s") % {"name": f"{label}.{codename}"} for label, codename in sorted(names)
    ]
    return rights + (
        [_("other rights that this site's own code reports")] if has_site_rights(account) else []
    )


def reasons_against_login(user: ProvisionedUser) -> list[str]:
    """Return a sentence for each reason, other than deactivation, why a user cannot log in."""
    holds = user.holds.order_by("pk") if user.on_hold else ()
    found = [" ".join([_("On hold: %(reason)s.") % {"reason": hold}, hold.detail]).strip() for hold in holds]
    if user.account and is_disabled_by_hand(user, user.account):
        found.append(_("The account was disabled on this site, not by the provider."))
    if user.live and user.kind == user.Kind.INVITED:
        found.append(_("This user cannot log in yet, because they have not accepted their invitation."))
    elif user.live and not user.is_managed and user.member_account_id is None:
        found.append(_("This member has no account on this site. Link them to an existing account."))
    return found


def accounts_added_by_hand(group: ProvisionedGroup) -> QuerySet[Account]:
    """Return the accounts that staff, and not provisioning, put in a provisioned group's Django group.

    No provider can remove them from it.
    """
    if group.auth_group_id is None or groups_field() is None:
        return accounts().none()
    granted = Grant.objects.filter(
        user__account=OuterRef("pk"), auth_group=group.auth_group_id, by_hand=False
    )
    return accounts().filter(~Exists(granted), groups=group.auth_group_id).order_by("pk")
