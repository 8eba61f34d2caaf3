"""Resolve name collisions in the review queue, by linking the two parties or by freeing the name."""

from collections.abc import Sequence

from django.contrib.auth import get_user_model
from django.contrib.auth.models import Group
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from ..access.account_lookup import find_accounts_by_field
from ..access.auth_groups import free_group_name
from ..access.ownership import Ownership
from ..access.tenancy import tenant_key
from ..access.unique_values import free_unique_values
from ..adapter import get_adapter
from ..models import Event, IdentityProvider, ProvisionedGroup, ProvisionedUser
from ..models.accounts import Account, accounts, auth_groups
from ..models.user_rules import UserKind
from ..protocol.errors import Conflict
from ..protocol.schema import Document
from ..provisioning import groups, users
from ..provisioning.actor import Actor
from ..provisioning.events import record
from ..provisioning.group_members import Plan
from ..provisioning.nesting import NestingPlan
from ..provisioning.placement import Applicant, Placement, choose_placements
from ..provisioning.validation import outside_domains
from ..provisioning.work import current_work, unit_of_work
from . import links


class Collision:
    """A create or rename that was refused because its name was taken, and that staff are now resolving.

    It holds the request's event from the review queue, and the existing account or Django group that has the
    name. Constructing it takes a row lock on the event, and raises Conflict if that is resolved or outdated.
    """

    def __init__(self, actor: Actor, event_pk: int) -> None:
        self.actor, self.event = actor, Event.objects.get_for_update(event_pk)
        event, waiting = self.event, (Event.Review.COLLISION, Event.Review.NAMESAKE)
        if event.review not in waiting or not (event.provider and event.notes and event.after):
            raise Conflict(_("This item is no longer in the review queue. Reload the page."))
        self.provider: IdentityProvider = event.provider
        self.notes: Document = event.notes
        self.document: Document = event.after["document"]
        #: The primary key of the user or group, or None if it has not been created.
        self.resource_pk = int(event.resource_pk) if event.resource_pk else None
        self.is_group = event.resource_type == "Group"
        self._check_current()
        rows = auth_groups() if self.is_group else accounts()
        self.local: Account | Group | None = rows.filter(pk=self.notes["local"]).first()

    def create_user(self, placement: Placement | None = None) -> ProvisionedUser:
        """Create and return the user that the provider had tried to create when the name was taken."""
        user = users.create_user(self.actor, self.provider, self.document, placement=placement)[0]
        self.resource_pk = user.pk
        return user

    def create_group(self, auth_group: Group | None = None) -> None:
        """Create the group, with its members, that the provider had tried to create under a taken name.

        With `auth_group`, it is linked to that Django group.
        """
        # A user who was deleted and has since returned is no longer the member whom the provider named.
        named = ProvisionedUser.objects.filter(
            pk__in=self.notes.get("members", ()), created_at__lte=self.event.created_at
        )
        plan = Plan(
            list(named.values_list("pk", flat=True)), groups=NestingPlan(self.notes.get("groups", []))
        )
        group, _new = groups.create_group(
            self.actor, self.provider, self.document, plan, auth_group=auth_group
        )
        self.resource_pk = group.pk

    def rename(self) -> None:
        """Rename a user or group as the provider had asked in an update that a name collision stopped.

        The update's other changes are not applied, so the provider must send them again.
        """
        row, names = self._get_row_for_update(), self._changed_names()
        document = {name: value for name, value in row.document.items() if name not in names}
        document |= {name: self.document[name] for name in names if name in self.document}
        if isinstance(row, ProvisionedGroup) and row.live:
            groups.update_group(self.actor, self.provider, row, document)
        elif isinstance(row, ProvisionedUser) and self.event.before:
            users.update_user(self.actor, row, document)

    def _get_row_for_update(self) -> ProvisionedUser | ProvisionedGroup:
        """Take a row lock on the user or group that the event is about, and return it."""
        return (ProvisionedGroup if self.is_group else ProvisionedUser).objects.get_for_update(
            self.resource_pk or 0
        )

    def _changed_names(self) -> list[str]:
        """Return the naming attributes (userName, emails or displayName) that the refused update changes."""
        before = self.event.before["document"] if self.event.before else self.document
        names = ("displayName",) if self.is_group else ("userName", "emails")
        return [name for name in names if before.get(name) != self.document.get(name)]

    def _rows_with_same_name(self) -> Sequence[ProvisionedUser | ProvisionedGroup]:
        """Return the users or groups, deleted ones too, with the name or externalId of a refused create."""
        if not self.is_group:
            (user := ProvisionedUser(provider=self.provider)).set_document(self.document)
            return ProvisionedUser.objects.same_name_or_id_for_update(self.provider, [user])
        (group := ProvisionedGroup()).set_document(self.document)
        same = Q(name_key=group.name_key) | (Q(external_id=group.external_id) if group.external_id else Q())
        return list(ProvisionedGroup.objects.filter(same, directory=self.provider.directory_id))

    def _is_outdated(self, row: ProvisionedUser | ProvisionedGroup) -> bool:
        """Return whether a refused request is outdated, because its user or group has changed since."""
        if not (before := self.event.before):
            return row.modified_at > self.event.created_at
        moved = isinstance(row, ProvisionedUser) and row.provider_id != self.provider.pk
        renamed = any(
            row.document.get(name) not in (before["document"].get(name), self.document.get(name))
            for name in self._changed_names()
        )
        return moved or renamed or not row.live or row.scim_id != before["id"]

    def _check_current(self) -> None:
        """Raise Conflict if a refused request may not be replayed now to resolve its name collision.

        That is so if the user is locked, or the user or group has changed since the refusal. Replaying an old
        request must not reverse a later change, such as a deactivation.
        """
        if self.resource_pk is None:
            rows = self._rows_with_same_name()
        else:
            rows = [self._get_row_for_update()] if self.event.before else []
        for row in rows:
            if isinstance(row, ProvisionedUser) and row.locked_at:
                raise Conflict(
                    _(
                        "The name collision cannot be resolved, because the user is locked against changes. "
                        "Unlock them first."
                    )
                )
            if self._is_outdated(row):
                message = _(
                    "%(name)s has changed since this request was refused, so the request is out of date. "
                    "Mark it as reviewed. If the provider sends it again, it will return to the review "
                    "queue."
                )
                raise Conflict(message % {"name": row})

    def close(self) -> None:
        """Take a resolved collision's event out of the review queue, and point it at its user or group."""
        Event.objects.filter(pk=self.event.pk).update(review=None, resource_pk=str(self.resource_pk))


@unit_of_work()
def link(actor: Actor, event_pk: int, *, hand_over: bool = False) -> None:
    """Resolve a collision by linking the provider's user or group to the local account or Django group.

    The refused create or rename is carried out. With `hand_over`, the directory's users who were added to the
    Django group by hand become members of the provisioned group.
    """
    collision = Collision(actor, event_pk)
    local, resource_pk = collision.local, collision.resource_pk
    if local is None:
        raise Conflict(
            _(
                "The local account or group no longer exists, so there is nothing to link. The provider's "
                "next attempt will succeed."
            )
        )
    if isinstance(local, Group) and resource_pk:
        links.link_group(actor, resource_pk, local)
    elif isinstance(local, Group):
        links.claim_group(local)
        collision.create_group(local)
    elif resource_pk:
        links.link_user(actor, resource_pk, local)
    else:
        may_write = not outside_domains(collision.provider, collision.document)
        placement, predecessor = links.claim_account(actor, collision.provider, local, may_write=may_write)
        links.record_successor(predecessor, collision.create_user(placement))
    if resource_pk:
        collision.rename()
    if isinstance(local, Group) and collision.resource_pk and hand_over:
        links.hand_members_over(actor, collision.resource_pk)
    collision.close()


def refused_creates() -> Q:
    """Return a Q for the events in the review queue in which a user's create collided with an account."""
    return Q(review=Event.Review.COLLISION, resource_type="User", resource_pk="")


def linkable() -> QuerySet[Event]:
    """Return the events of refused user creates that await review in directories which have a tenant."""
    events = Event.objects.filter(refused_creates())
    providers = IdentityProvider.objects.filter(pk__in=events.values("provider")).select_related("directory")
    return events.filter(provider__in=[each for each in providers if tenant_key(each.directory) is not None])


@unit_of_work()
def link_known(actor: Actor, event_pk: int) -> None:
    """Retry a user create that a name collision stopped, linking the user to an existing account.

    The account is chosen by the same rules as for a new request from the provider, and the collision leaves
    the review queue. Raise Conflict if no single account matches.
    """
    collision = Collision(actor, event_pk)
    provider, document = collision.provider, collision.document
    (user := ProvisionedUser(provider=provider)).set_document(document)
    logins = find_accounts_by_field(get_user_model().USERNAME_FIELD, [get_adapter().get_login(user)])
    applicant = Applicant(user, outside_domains(provider, document))
    [placement] = choose_placements(provider, [applicant], [owner.account_id for owner in logins])
    if placement.account is None:
        raise Conflict(
            _(
                "No single account in the customer's organisation matches this user. Link the user to an "
                "account by hand, or rename the existing account to free the name."
            )
        )
    collision.create_user(placement)
    collision.close()


def linked_kind(event: Event) -> UserKind | None:
    """Return the `UserKind` that a refused user would get if staff linked them to the colliding account.

    That is managed user or member. Return None if it cannot be determined.
    """
    provider, notes = event.provider, event.notes or {}
    if not (provider and event.resource_type == "User" and event.after and "local" in notes):
        return None
    if (table := Ownership.of(provider)) is None:
        return UserKind.MANAGED
    standings = table.load_account_facts(list(accounts().filter(pk=notes["local"])))
    if not event.resource_pk and outside_domains(provider, event.after["document"]):
        return UserKind.MEMBER
    return table.kind_for_staff(standings[0]) if standings else None


@unit_of_work()
def free_name(actor: Actor, event_pk: int) -> None:
    """Rename the local account or group that caused a collision, then carry out the refused request."""
    collision = Collision(actor, event_pk)
    local, event = collision.local, collision.event
    if isinstance(local, Group):
        current_work().watch(local)
        if local.name == collision.notes["local_name"]:
            free_group_name(local, f" (local {local.pk})")
    elif local is not None and local.get_username() == collision.notes["local_name"]:
        _free_login(local, collision.notes.get("local_field", local.USERNAME_FIELD), f"freed-{event_pk}-")
    if collision.resource_pk:
        collision.rename()
    elif collision.is_group:
        collision.create_group()
    else:
        collision.create_user()
    collision.close()
    about: Document = {
        "label": event.label,
        "resource_pk": str(collision.resource_pk),
        "reason": "The existing account or group was renamed to free the name.",
    }
    record(actor, Event.Action.REVIEW, collision.provider, event.resource_type, **about)


def _free_login(account: Account, field: str, prefix: str) -> None:
    """Add a prefix to an account's login or other unique field, so that another account can have the value.

    Raise Conflict if the account belongs to an active provisioned user.
    """
    owner = ProvisionedUser.objects.select_for_update().filter(account=account).first()
    if owner and owner.live and owner.active:
        message = _(
            "The name cannot be freed, because it belongs to the active user %(user)s of %(provider)s. "
            "Rename that user in their identity provider."
        )
        raise Conflict(message % {"user": owner, "provider": owner.provider})
    current_work().watch(account)
    free_unique_values(account, [field], prefix)
    if owner and owner.live:
        ProvisionedUser.objects.update_by_pks([owner.pk], login_freed=True)
