"""Rules about users, in Python and as SQL conditions: their account, who may log in, and their public id."""

from collections.abc import Collection
from datetime import datetime
from typing import Protocol

from django.db.models import F, Q, TextChoices
from django.db.models.expressions import Combinable
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from .accounts import AccountPk
from .base import now


class UserKind(TextChoices):
    """The kind of a provisioned user: managed, a member of the tenant, or only invited.

    A provider writes to a managed user's account, but never to a member's. See docs/members.md.
    """

    MANAGED = "managed", _("Managed user")
    MEMBER = "member", _("Member, not managed")
    INVITED = "invited", _("Invited user")


class HasAccountIds(Protocol):
    """A protocol for any object with a user's `account_id` and `member_account_id`."""

    @property
    def account_id(self) -> AccountPk | None: ...
    @property
    def member_account_id(self) -> AccountPk | None: ...


def linked_account_id(user: HasAccountIds) -> AccountPk | None:
    """Return the primary key of a managed user's or a member's account, or None if they have none."""
    return user.member_account_id if user.account_id is None else user.account_id


def linked_to(pks: Collection[AccountPk]) -> Q:
    """Return the condition for users linked to one of these accounts, as managed users or tenant members."""
    return Q(account_id__in=pks) | Q(member_account_id__in=pks)


def has_account() -> Q:
    """Return the condition for users who are linked to an account, as managed users or tenant members."""
    return Q(account__isnull=False) | Q(member_account__isnull=False)


def occupies_account() -> Q:
    """Return the condition for users who are live, or who manage an account although they are deleted.

    A directory can have only one such user for each account.
    """
    return Q(account__isnull=False) | Q(live__isnull=False)


class LoginFacts(Protocol):
    """A protocol for any object with the fields that decide whether a user may log in."""

    @property
    def live(self) -> bool | None: ...
    @property
    def active(self) -> bool: ...
    @property
    def on_hold(self) -> bool: ...
    @property
    def let_in_until(self) -> datetime | None: ...


def may_log_in(user: LoginFacts) -> bool:
    """Return whether provisioning lets the user log in. Staff may still have disabled their account."""
    return bool(user.live and user.active and not user.on_hold) or has_temporary_access(user)


def has_temporary_access(user: LoginFacts) -> bool:
    """Return whether staff have temporarily allowed the user to log in, despite a removal or a hold."""
    return user.let_in_until is not None and user.let_in_until > now()


def allowed_in() -> Q:
    """Return the condition for users whom provisioning lets log in. It is the SQL form of `may_log_in`."""
    return Q(live=True, active=True, on_hold=False) | Q(let_in_until__gt=now())


def takes_seat() -> Q:
    """Return the condition for users who count towards a seat limit, as `UserFacts.takes_seat` does."""
    is_in_tenant = Q(Q(kind=UserKind.MANAGED) | Q(member_account__isnull=False), live=True)
    return Q(allowed_in(), is_in_tenant | Q(account__isnull=False))


class HasPublicId(Protocol):
    """A protocol for any object with a user's SCIM id and externalId."""

    @property
    def scim_id(self) -> str: ...
    @property
    def external_id(self) -> str | None: ...


def public_id(user: HasPublicId, *, external_ids: bool) -> str:
    """Return the user's id in the API: with `external_ids` their externalId if any, or else their SCIM id."""
    return (external_ids and user.external_id) or user.scim_id


def public_id_column(prefix: str = "", *, external_ids: bool) -> Combinable:
    """Return an SQL expression for a user's id in the API. `prefix` is the look-up path to the user."""
    own = F(prefix + "scim_id")
    return Coalesce(F(prefix + "external_id"), own) if external_ids else own


def with_public_ids(ids: list[str], *, external_ids: bool) -> Q:
    """Return the condition for users with these ids in the API, in a form that uses the indexes."""
    own = Q(scim_id__in=ids)
    return Q(external_id__in=ids) | (own & Q(external_id=None)) if external_ids else own
