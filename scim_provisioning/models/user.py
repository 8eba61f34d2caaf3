"""Provisioned users, and the index of their email addresses."""

from typing import NamedTuple

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from ..db import bulk
from ..protocol.people import display_of
from ..protocol.schema import Document
from ..protocol.searchable import searchable
from ..protocol.standard import ENTERPRISE
from ..protocol.values import fold
from .accounts import Account, AccountPk
from .base import MAX_INDEXED_LENGTH, KeyField, PrimaryQuerySet, Provisioned
from .directory import IdentityProvider
from .schemas import user_schema
from .user_queries import ListedGroup, UserQuerySet, UserRow
from .user_rules import UserKind, linked_account_id, public_id


def lookup_keys(user_name: str, display: str, document: Document) -> tuple[str, str | None]:
    """Return the case-folded values of a user's `names` and `employee_number` columns, which searches use."""
    names, name = fold(display[:200]), document.get("name", {})
    for other in map(fold, (user_name, name.get("familyName", ""), name.get("givenName", ""))):
        names += "" if other in names else f"\n{other}"
    number = document.get(ENTERPRISE, {}).get("employeeNumber")
    return names[:MAX_INDEXED_LENGTH], None if number is None else fold(number)[:MAX_INDEXED_LENGTH]


class ProvisionedUser(Provisioned):
    """A SCIM User that belongs to one provider, and is normally linked to an account of the site."""

    Kind = UserKind

    class MoveState(models.TextChoices):
        """The states of a user who has been moved to another provider."""

        #: The new provider has not yet sent the user, and so may not know of them.
        UNSENT = "unsent"
        #: The user was removed before a customer's switch. The new provider alone cannot bring them back.
        LEAVER = "leaver"
        #: Like LEAVER, but the new provider has tried to bring the user back and was refused.
        REFUSED = "refused"

    provider = models.ForeignKey(
        IdentityProvider, models.PROTECT, "users", verbose_name=_("provider"), db_index=False
    )
    kind = models.CharField(
        _("kind of user"), max_length=10, choices=UserKind, default=UserKind.MANAGED.value
    )
    #: The account that the user manages. All code that writes an account reads this field alone.
    account = models.OneToOneField(
        settings.AUTH_USER_MODEL,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="scim_identity",
        verbose_name=_("account"),
    )
    #: A member's account, which their provider never writes.
    member_account = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="scim_members",
        verbose_name=_("linked account (not managed by the provider)"),
    )
    #: The role that the site itself gave the user in the tenant. They have it while no mapping applies.
    given_role = models.TextField(blank=True, default="", editable=False)
    #: For a shared account: the user's `Identity` before the provider began to change their names.
    earlier_identity = models.JSONField(null=True, editable=False)
    user_name = models.TextField(_("user name"))
    display = models.TextField(_("name"))
    #: The folded userName and names, in which the console and the portal search.
    names = KeyField(max_length=MAX_INDEXED_LENGTH, default="", editable=False)
    #: The folded employeeNumber, by which some connectors look users up.
    employee_number = KeyField(max_length=MAX_INDEXED_LENGTH, null=True, editable=False)
    #: The login that provisioning last tried to give the account. It tries again only when this changes.
    login = models.TextField(editable=False, default="")
    active = models.BooleanField(_("active in the identity provider"), default=True)
    #: Whether there is a `Hold`, so that no write has to look for one.
    on_hold = models.BooleanField(default=False, editable=False)
    #: The externalId of the person whose account this is, while the user has a different one or none.
    former_external_id = models.TextField(null=True, editable=False)  # noqa: DJ001
    #: The time until which staff let the user log in, although they are inactive, deleted or on hold.
    let_in_until = models.DateTimeField(_("temporary access until"), null=True, editable=False)
    #: Whether provisioning disabled the account, and so may enable it again. An account that staff disabled
    #: stays disabled.
    suspended = models.BooleanField(default=False, editable=False)
    #: Whether staff gave this inactive user's login to somebody else. A reactivation tries to get it back.
    login_freed = models.BooleanField(default=False, editable=False)
    #: For each field whose value the site's `save()` changed, a digest of what was asked and what was stored.
    normalised = models.JSONField(null=True, editable=False)
    #: The later user who now has the account, because staff decided that both are the same person.
    successor = models.ForeignKey("self", models.SET_NULL, "predecessors", null=True, editable=False)
    #: The user's state after a move to another provider. NULL again once that provider has written to them.
    move_state = models.CharField(max_length=10, choices=MoveState, null=True, editable=False)  # noqa: DJ001
    locked_at = models.DateTimeField(
        _("locked against provider changes since"), null=True, blank=True, db_index=True
    )
    lock_reason = models.TextField(_("reason for the lock"), blank=True, default="")
    erased_at = models.DateTimeField(_("personal data erased at"), null=True, blank=True)

    objects = UserQuerySet.as_manager()

    #: The entries of `groups`, if the query that found the user read them too.
    listed_groups: list[ListedGroup] | None = None
    #: Whether the request named the user by their externalId, which was their id until the option `ids`
    #: changed.
    is_named_by_former_id = False

    class Meta:
        verbose_name = _("provisioned user")
        verbose_name_plural = _("provisioned users")
        constraints = [
            models.UniqueConstraint(fields=["scim_id", "provider"], name="scim_user_id"),
            models.UniqueConstraint(fields=["name_key", "provider", "live"], name="scim_user_name"),
            models.UniqueConstraint(fields=["external_id", "provider", "live"], name="scim_user_external_id"),
        ]
        indexes = [
            models.Index(fields=["provider", "live", "id"], name="scim_user_list"),
            # The last columns of the next two indexes let a count, and a search, read the index alone.
            models.Index(fields=["provider", "modified_at", "live", "active"], name="scim_user_modified"),
            models.Index(fields=["names", "id"], name="scim_user_names"),
            models.Index(fields=["active"], name="scim_user_active"),
            models.Index(fields=["employee_number"], name="scim_user_employee_number"),
        ]
        permissions = [
            ("restore_provisioneduser", _("Can restore deleted users")),
            ("lock_provisioneduser", _("Can lock users against provider changes, and unlock them")),
            ("release_provisioneduser", _("Can release the hold that suspends a user's access")),
            ("let_in_provisioneduser", _("Can give temporary access to users who are removed or on hold")),
            ("unlink_provisioneduser", _("Can unlink accounts from their provider, making them local")),
            ("regrant_provisioneduser", _("Can give back provisioned rights that staff took away by hand")),
            ("link_provisioneduser", _("Can link users to local accounts")),
            ("move_provisioneduser", _("Can move users to another provider")),
            ("erase_provisioneduser", _("Can erase users' personal data")),
        ]

    def __str__(self) -> str:
        return self.user_name

    @property
    def managed_account_pks(self) -> set[AccountPk]:
        """Return a set with the primary key of the account that the user manages, or an empty set."""
        return set() if self.account_id is None else {self.account_id}

    @property
    def is_managed(self) -> bool:
        return self.kind == UserKind.MANAGED

    @property
    def linked_account(self) -> Account | None:
        """Return the site account that a managed user or a tenant member is linked to, or None."""
        return self.account if self.is_managed else self.member_account

    @property
    def linked_account_id(self) -> AccountPk | None:
        return linked_account_id(self)

    @property
    def public_id(self) -> str:
        """Return the user's id in the API: their SCIM id or externalId, by the provider's `ids` option."""
        return public_id(self, external_ids=self.provider.uses_external_ids)

    def row(self) -> UserRow:
        """Return the fields that the user's access depends on, as a `UserRow`."""
        return UserRow._make(getattr(self, name) for name in UserRow._fields)

    def set_document(self, document: Document) -> None:
        """Set the user's SCIM document and the columns that are derived from it, without saving."""
        self.document, self.search = document, searchable(user_schema().root, document)
        self.user_name, self.name_key = document["userName"], fold(document["userName"])
        self.external_id, self.display = document.get("externalId") or None, display_of(document)
        self.names, self.employee_number = lookup_keys(self.user_name, self.display, document)

    def email_rows(self) -> list["EmailRow"]:
        """Return the `UserEmail` values for each entry of the user's `emails`, with the text case-folded."""

        def folded(entry: Document, name: str) -> str | None:
            return fold(entry[name]) if name in entry else None

        return [
            EmailRow(
                self.pk,
                folded(entry, "value"),
                folded(entry, "type"),
                folded(entry, "display"),
                entry.get("primary"),
            )
            for entry in self.document.get("emails", ())
        ]


class EmailRow(NamedTuple):
    """The column values of a `UserEmail`."""

    user_id: int
    value: str | None
    type: str | None
    display: str | None
    primary: bool | None


class UserEmailQuerySet(PrimaryQuerySet["UserEmail"]):
    def index(self, users: list[ProvisionedUser], *, replace: bool = True) -> None:
        """Store a row for each email address of these users. With `replace`, delete the old rows first."""
        if replace:
            bulk.delete(self.model, [user.pk for user in users], by="user")
        bulk.insert(self.model, EmailRow._fields, [row for user in users for row in user.email_rows()])

    def rows_of(self, users: list[int]) -> list[EmailRow]:
        """Return the stored email rows of the users with these primary keys."""
        rows = self.filter(user_id__in=users).order_by("pk").values_list(*EmailRow._fields)
        return [EmailRow._make(row) for row in rows]

    def owners(self, address: str) -> list[int]:
        """Return the primary keys of the users who have this email address, in any letter case."""
        return list(self.filter(value=fold(address)).values_list("user_id", flat=True))


class UserEmail(models.Model):
    """One of a user's email addresses, case-folded, so that a look-up by address uses an index."""

    user = models.ForeignKey(ProvisionedUser, models.CASCADE, "email_keys")
    value = KeyField(max_length=MAX_INDEXED_LENGTH, null=True)
    type = models.TextField(null=True)  # noqa: DJ001 - filters tell absent from empty
    display = models.TextField(null=True)  # noqa: DJ001
    primary = models.BooleanField(null=True)

    objects = UserEmailQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["value"], name="scim_email_value")]

    def __str__(self) -> str:
        return self.value or ""
