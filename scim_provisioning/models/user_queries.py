"""The queryset of provisioned users, and the row types that it returns."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from enum import Enum
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from django.apps import apps
from django.db.models import FilteredRelation, Func, IntegerField, Q, QuerySet, Value

from ..db import sql
from ..db.database import BATCH, batches, get_connection
from ..protocol.values import fold
from .accounts import AccountPk, account_field
from .base import MAX_INDEXED_LENGTH, PrimaryQuerySet
from .directory import Directory, IdentityProvider
from .scope import owned_by
from .user_rules import allowed_in, has_account, linked_to, occupies_account, public_id, with_public_ids

if TYPE_CHECKING:
    from .user import ProvisionedUser

#: The columns that a reply needs.
_REPLY_COLUMNS = (
    "id",
    "scim_id",
    "external_id",
    "document",
    "version",
    "created_at",
    "modified_at",
    "display",
)
_MAX_SEARCH_WORDS = 10


class UserLookup(Enum):
    """The attributes by which `UserQuerySet.find` can look users up."""

    PUBLIC_ID = "public id"
    USER_NAME = "folded userName"
    EXTERNAL_ID = "externalId"


class UserRow(NamedTuple):
    """The columns of a user that their access depends on."""

    pk: int
    account_id: AccountPk | None
    provider_id: int
    live: bool | None
    active: bool
    on_hold: bool
    locked_at: datetime | None
    let_in_until: datetime | None
    member_account_id: AccountPk | None
    given_role: str


class AccountUser(NamedTuple):
    """A user who is linked to an account, as its managing user or as a tenant member, and their directory."""

    pk: int
    account_id: AccountPk | None
    member_account_id: AccountPk | None
    live: bool | None
    directory_id: int
    directory_domains: list[str]


class ListedGroup(NamedTuple):
    """The columns needed to show one entry of a user's `groups`."""

    membership_id: int
    scim_id: str
    display_name: str


class NamedMember(NamedTuple):
    """A user whom a request names as a member, with their membership of that group if they have one."""

    scim_id: str
    external_id: str | None
    membership_id: int | None
    disabled: bool | None
    user: UserRow


class Member(NamedTuple):
    """The columns that an event's payload shows of a user who joined or left a group."""

    scim_id: str
    external_id: str | None
    user_name: str
    account_id: AccountPk | None
    member_account_id: AccountPk | None
    provider_id: int


class UserQuerySet(PrimaryQuerySet["ProvisionedUser"]):
    def of(self, provider: IdentityProvider | int, *, avoid_index: bool = False) -> Self:
        """Return the provider's users, deleted ones included."""
        return self.filter(owned_by("provider_id", provider, avoid_index=avoid_index))

    def visible_to(self, provider: IdentityProvider | int, *, avoid_index: bool = False) -> Self:
        """Return the users that the provider can see: its own, unless they are deleted."""
        # Without statistics, a test of `live = true` would make the planner also scan an index on `live`.
        return self.of(provider, avoid_index=avoid_index).filter(
            Q(live__isnull=False) if avoid_index else Q(live=Value(True))
        )

    def in_directory(self, directory: Directory) -> Self:
        """Return the live users of all the directory's providers."""
        return self.filter(provider__in=list(directory.providers.values_list("pk", flat=True)), live=True)

    def matching(self, term: str) -> Self:
        """Return the users who match a search term, or all users if the term is empty.

        The term matches parts of the names and userName, in any order, or a whole email address or id.
        """
        if not term:
            return self
        emails = apps.get_model("scim_provisioning", "UserEmail")
        with_email = list(emails.objects.filter(value=fold(term)).values_list("user_id", flat=True)[:500])
        exact = Q(scim_id=term) | Q(external_id=term) | Q(pk__in=with_email)
        if "@" in term:
            exact |= Q(name_key=fold(term))
        # An address or an id is found through an index. Only other text needs a scan.
        if len(term) > 8 and self.filter(exact).exists():
            return self.filter(exact)
        # Scanning the index on `names` is much faster than scanning the table, and serves all pages.
        part = Q(*(("names__contains", word) for word in fold(term).split(maxsplit=_MAX_SEARCH_WORDS)))
        pks = list(self.filter(part).order_by().values_list("pk", flat=True)[: BATCH + 1])
        return self.filter(exact | (part if len(pks) > BATCH else Q(pk__in=pks)))

    def with_roles(self) -> Self:
        """Return the users who have the SCIM attribute `roles`."""
        return self.filter(search__has_key="roles")

    def with_access(self) -> Self:
        """Return the users who can log in now."""
        enabled = Q(account__is_active=True) if account_field("is_active") else Q(account__isnull=False)
        return self.filter(enabled | Q(member_account__isnull=False), allowed_in())

    def without_login(self) -> list[Self]:
        """Return three querysets: the deleted users, the inactive users, and the users on hold.

        They are separate so that each can use an index.
        """
        on_hold = apps.get_model("scim_provisioning", "Hold").objects.values("user")
        return [
            self.filter(deleted_at__isnull=False),
            self.filter(active__in=[False]),
            self.filter(pk__in=on_hold),
        ]

    def find(
        self, provider: IdentityProvider, by: UserLookup, values: list[str], *, for_update: bool = False
    ) -> list["ProvisionedUser"]:
        """Return the provider's live users with these ids, externalIds or case-folded userNames.

        `by` says which of those the values are. With `for_update`, take row locks on them. Where the database
        allows it, the same query also loads each user's `listed_groups`.
        """
        how = {
            "by_name": by is UserLookup.USER_NAME,
            "by_external_id": by is UserLookup.EXTERNAL_ID,
            "external_ids": provider.uses_external_ids,
        }
        if for_update and not get_connection().features.has_select_for_update_of:
            return self._build_users(provider, self._select_matching_for_update(provider.pk, values, **how))
        found: dict[int, ProvisionedUser] = {}
        for pk, *columns, link, group_id, group_name, group_live in self._select_with_groups(
            provider.pk, values, for_update=for_update, **how
        ):
            if pk not in found:
                [found[pk]] = self._build_users(
                    provider, [(pk, *columns)], None if for_update else _REPLY_COLUMNS
                )
                found[pk].listed_groups = []
            if group_live and (groups := found[pk].listed_groups) is not None:
                groups.append(ListedGroup(link, group_id, group_name))
        return list(found.values())

    def for_reply(self, provider: IdentityProvider, pks: list[int]) -> list["ProvisionedUser"]:
        """Return the provider's live users with these primary keys, with only the columns for a reply."""
        return self._build_users(provider, self._select_reply_columns(provider.pk, pks), _REPLY_COLUMNS)

    def same_name_or_id_for_update(
        self, provider: IdentityProvider, users: list["ProvisionedUser"]
    ) -> list["ProvisionedUser"]:
        """Return the provider's users that share a userName or externalId with these, under row locks.

        Deleted users are included. Usually nothing matches, so the first query selects only primary keys.
        """
        external_ids = [user.external_id for user in users if user.external_id] or None
        pks = self._select_same_name_or_id_for_update(
            provider.pk, [user.name_key for user in users], external_ids
        )
        return self._build_users(provider, self._select_for_update(pks)) if pks else []

    def rows(self, pks: Collection[int], *, for_update: bool) -> list[UserRow]:
        """Return a `UserRow` for each of these primary keys, in order, optionally taking row locks."""
        return [row for batch in batches(sorted(pks)) for row in self._rows(batch, for_update=for_update)]

    @sql.prepared
    def rows_in(self, directory: int, pks: list[int]) -> list[UserRow]:
        """Return a `UserRow` for each of these users who is in the directory and has an account."""
        users = self.filter(owned_by("provider__directory_id", directory, avoid_index=True), pk__in=pks)
        return sql.typed(
            UserRow._make, users.filter(has_account()).order_by("pk").values_list(*UserRow._fields)
        )

    def occupying(self, directory: int, pks: Collection[AccountPk]) -> Self:
        """Return the directory's users who are linked to these accounts, leaving out deleted tenant members.

        A deleted user who manages one of the accounts is included.
        """
        return self.filter(
            linked_to(pks),
            occupies_account(),
            owned_by("provider__directory_id", directory, avoid_index=True),
        )

    @sql.prepared
    def of_accounts(self, pks: list[AccountPk]) -> list[AccountUser]:
        """Return the users of any directory who are linked to these accounts, except deleted tenant members.

        A deleted user who manages one of the accounts is included.
        """
        directory = ("provider__directory_id", "provider__directory__allowed_domains")
        users = self.filter(linked_to(pks), occupies_account())
        return sql.typed(AccountUser._make, users.values_list(*AccountUser._fields[:4], *directory))

    @sql.prepared
    def accounts_named(self, names: list[str]) -> list[AccountPk | None]:
        """Return the primary keys of the accounts managed by users with these userNames or email addresses.

        The `names` must be case-folded. A matching user who manages no account gives None.
        """
        by_name = self.filter(name_key__in=names).values_list("account_id")
        by_address = self.filter(email_keys__value__in=names).values_list("account_id")
        return sql.typed(itemgetter(0), by_name.union(by_address, all=True))

    @sql.prepared
    def members(self, pks: list[int]) -> list[Member]:
        """Return the ids, userName and account of these users, for an event about a group's members."""
        return sql.typed(Member._make, self.filter(pk__in=pks).order_by("pk").values_list(*Member._fields))

    def current_ids(self, provider: IdentityProvider, ids: Iterable[str]) -> list[str]:
        """Return these API ids in order, with each user's former id replaced by their current one.

        A former id is the one that a user had before the option `ids` was changed. The provider goes on
        sending it, and a removal must not be lost for that. For other providers this makes no query.
        """
        ids = list(ids)
        if not provider.has_changed_ids:
            return ids
        external, current = provider.uses_external_ids, dict[str, str]()
        for batch in batches(each for each in ids if len(each) <= MAX_INDEXED_LENGTH and "\0" not in each):
            named = self.of(provider, avoid_index=True).filter(
                Q(scim_id__in=batch) | Q(external_id__in=batch)
            )
            # Later entries win: a live user over a deleted one, and a current id over a former one.
            users = sorted(
                named.only("scim_id", "external_id", "live"), key=lambda user: (bool(user.live), user.pk)
            )
            for kind in (not external, external):
                current |= {
                    public_id(user, external_ids=kind): public_id(user, external_ids=external)
                    for user in users
                }
        return [current.get(each, each) for each in ids]

    def named_as_members(
        self, provider: IdentityProvider, group: int, ids: list[str], *, for_update: bool
    ) -> list[tuple[str, NamedMember]]:
        """Return the provider's users with these ids in the API, each with any membership of the group.

        The result is (id, row) pairs in the order of `ids`. Deleted users are included.
        """
        external, order = provider.uses_external_ids, {each: i for i, each in enumerate(ids)}
        storable = [each for each in ids if len(each) <= MAX_INDEXED_LENGTH]
        rows = self._named_members(provider.pk, group, storable, external_ids=external, for_update=for_update)
        found = [(public_id(row, external_ids=external), row) for row in rows]
        return sorted(found, key=lambda each: order[each[0]])

    @sql.prepared
    def pks_in_order(self, provider: int, *, span: slice) -> list[int]:
        """Return one slice of the sorted primary keys of the provider's live users."""
        return sql.typed(sql.first_integer, self.visible_to(provider).order_by("pk").values_list("pk")[span])

    def count_after(self, provider: int, pk: int) -> int:
        """Return the number of the provider's live users whose primary key is greater than this one."""
        return self._count_after(provider, pk)[0]

    def _build_users(
        self, provider: IdentityProvider, rows: Sequence[Sequence[Any]], names: Sequence[str] | None = None
    ) -> list["ProvisionedUser"]:
        """Build users from rows of column values, with their provider already attached."""
        users = [sql.instance(self.model, row, names) for row in rows]
        for user in users:
            user._state.fields_cache["provider"] = provider
        return users

    def _filter_by_identifier(
        self, provider: int, values: list[str], *, by_name: bool, by_external_id: bool, external_ids: bool
    ) -> Self:
        """Return the provider's live users whose identifier is in `values`.

        That is the case-folded userName with `by_name`, the externalId with `by_external_id`, and otherwise
        the id in the API.
        """
        users = self.visible_to(provider, avoid_index=True)
        if by_name or by_external_id:
            return users.filter(Q(name_key__in=values) if by_name else Q(external_id__in=values))
        return users.filter(with_public_ids(values, external_ids=external_ids))

    @sql.prepared
    def _select_with_groups(
        self, provider: int, values: list[str], *, for_update: bool, **how: bool
    ) -> list[tuple[Any, ...]]:
        """Return the matching users' columns, in one row for each group that a user is in.

        Most of a look-up's time is its round trip to the database, so users and groups are read in one query.
        """
        link = FilteredRelation(
            "memberships", condition=Q(memberships__live=True, memberships__disabled=False)
        )
        group = ("link__pk", "link__group__scim_id", "link__group__display_name", "link__group__live")
        rows = self._filter_by_identifier(provider, values, **how).annotate(link=link)
        if for_update:
            return sql.typed(
                tuple, rows.select_for_update(of=["self"]).values_list(*sql.columns(self.model), *group)
            )
        return sql.typed(tuple, rows.values_list(*_REPLY_COLUMNS, *group))

    @sql.prepared
    def _select_matching_for_update(
        self, provider: int, values: list[str], **how: bool
    ) -> list[tuple[Any, ...]]:
        """Take row locks on the matching users, and return their columns without their groups."""
        return sql.typed(
            tuple,
            self._filter_by_identifier(provider, values, **how)
            .select_for_update()
            .values_list(*sql.columns(self.model)),
        )

    @sql.prepared
    def _select_reply_columns(self, provider: int, pks: list[int]) -> list[tuple[Any, ...]]:
        """Return the columns that a reply shows, for the provider's live users with these primary keys."""
        return sql.typed(
            tuple, self.visible_to(provider, avoid_index=True).filter(pk__in=pks).values_list(*_REPLY_COLUMNS)
        )

    @sql.prepared
    def _select_same_name_or_id_for_update(
        self, provider: int, folded_names: list[str], external_ids: list[str] | None
    ) -> list[int]:
        """Take row locks on the provider's users with these names or externalIds, and return their pks."""
        same = Q(name_key__in=folded_names) | (
            Q() if external_ids is None else Q(external_id__in=external_ids)
        )
        users = self.of(provider, avoid_index=True).filter(same).select_for_update()
        return sql.typed(sql.first_integer, users.values_list("pk"))

    @sql.prepared
    def _select_for_update(self, pks: list[int]) -> list[tuple[Any, ...]]:
        """Take row locks on the users with these primary keys, and return their columns."""
        return sql.typed(
            tuple, self.filter(pk__in=pks).select_for_update().values_list(*sql.columns(self.model))
        )

    @sql.prepared
    def _rows(self, pks: list[int], *, for_update: bool) -> list[UserRow]:
        users = self.filter(pk__in=pks).order_by("pk")
        return sql.typed(
            UserRow._make, (users.select_for_update() if for_update else users).values_list(*UserRow._fields)
        )

    @sql.prepared
    def _named_members(
        self, provider: int, group: int, ids: list[str], *, external_ids: bool, for_update: bool
    ) -> list[NamedMember]:
        in_group = owned_by("memberships__group_id", group, avoid_index=True) & Q(memberships__live=True)
        users: QuerySet[Any] = self.of(provider, avoid_index=True).filter(
            with_public_ids(ids, external_ids=external_ids)
        )
        users = users.annotate(link=FilteredRelation("memberships", condition=in_group))
        users = users.select_for_update(of=["self"]).order_by("pk") if for_update else users
        return sql.typed(
            lambda row: NamedMember(row[0], row[1], row[2], row[3], UserRow._make(row[4:])),
            users.values_list("scim_id", "external_id", "link__pk", "link__disabled", *UserRow._fields),
        )

    @sql.prepared
    def _count_after(self, provider: int, pk: int) -> list[int]:
        count = Func(template="COUNT(*)", output_field=IntegerField())
        return sql.typed(sql.first_integer, self.visible_to(provider).filter(pk__gt=pk).values_list(count))
