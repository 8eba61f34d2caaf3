"""Revert an event about a user."""

from copy import copy

from django.utils.translation import gettext as _

from ...access.accounts import load_account, sync_account
from ...access.handover import restore_adopted_account
from ...access.preview import current_preview
from ...models import (
    BlockedRemoval,
    Event,
    Hold,
    Membership,
    ProvisionedUser,
)
from ...protocol.errors import Conflict
from ...protocol.people import roles_of
from ...provisioning import holds, user_store
from ...provisioning.announcements import announce_account
from ...provisioning.events import record
from ...provisioning.work import current_work
from ..overrides import keep_tenant_membership
from .base import Reversal

Action = Event.Action


class UserReversal(Reversal):
    """Undoes one logged change to a user, including the holds and memberships that it affected."""

    def _revert(self) -> None:
        event, notes = self.event, self.notes
        if event.action == Action.KEEP_OUT:
            raise Conflict(_("An undo cannot bring back temporary access. Staff can give it again."))
        user = ProvisionedUser.objects.select_for_update().filter(pk=event.resource_pk).first()
        # A guest's acceptance of an invitation is undone together with the create that sent the invitation.
        is_accepted = user and notes.get("invited") and user.kind == user.Kind.MEMBER
        self._check_unchanged(user_store.snapshot(user) if user else None, Action.LINK if is_accepted else "")
        assert user is not None
        if user.locked_at:
            raise Conflict(
                _(
                    "The undo skips this change, because staff have locked the user. Unlock them, then run "
                    "the undo again."
                )
            )
        joined = user.memberships.filter(live=True, created_at__gt=event.created_at)
        if event.action == Action.CREATE and joined.exists():
            raise Conflict(
                _("The undo keeps this user, because they joined a group after they were created.")
            )
        if self._is_repeated(user):
            raise Conflict(
                _("The undo skips this change to the user, because the provider later sent it again.")
            )
        if self._is_link(user) and BlockedRemoval.objects.waiting().of_logins().filter(user=user).exists():
            raise Conflict(
                _(
                    "The undo cannot unlink this user from their account, because they have a blocked "
                    "removal. Apply or discard it in the review queue, then run the undo again."
                )
            )
        self.reverted, returned_id = True, user.scim_id
        if self._is_link(user):
            self._unlink(user)
            return
        for reason, detail in notes.get("released", {}).items():
            holds.place(self.actor, user, reason, detail)
        was_in_doubt = Hold.objects.replaced_id_hold(user)
        # Whoever returned may have set a password, which must not open the account once it is restored.
        returned = event.action == Action.CREATE and event.before is not None
        user_store.store(self.actor, user, self.earlier, end_password=returned)
        if notes.get("given_role"):
            user.given_role = notes["given_role"]
            user.save(update_fields=["given_role"])
        # A person who returned had lost their old memberships. Those grant nothing while they are deleted.
        for row in Membership.objects.filter(pk__in=[pk for pk, _user in notes.get("removed", ())]):
            newer = user.memberships.filter(group=row.group_id, pk__gt=row.pk)
            if not (
                self.statements.of_members(row.group_id, [user.scim_id, returned_id], is_in=False)
                or newer.exists()
            ):
                Membership.objects.revive([row.pk], by=self.actor.name)
        ended = [notes["held"]] if "held" in notes else []
        in_doubt = Hold.objects.replaced_id_hold(user)
        if in_doubt and not was_in_doubt:  # Restoring the earlier externalId is not a replacement.
            ended, user.former_external_id = [*ended, in_doubt.reason], None
        holds.release(self.actor, user, *ended)
        if in_doubt and in_doubt.reason in ended:  # The account was not synced during the hold.
            sync_account(user, load_account(user))
            user.save()

    def _is_link(self, user: ProvisionedUser) -> bool:
        """Return whether the event created a user by linking them to an account that already existed."""
        is_create = self.event.action == Action.CREATE and self.event.before is None
        return bool(self.notes.get("adopted")) or (is_create and user.kind == user.Kind.MEMBER)

    def _is_repeated(self, user: ProvisionedUser) -> bool:
        """Return whether the provider has since repeated the change to the user that is being undone."""
        event, earlier, statements = self.event, self.earlier, self.statements
        roles, earlier_roles = roles_of(user.document), roles_of(earlier["document"])
        # Undoing a link or a return would exempt the account from a removal that the provider sent later.
        escapes = event.action == Action.CREATE and bool(event.before or self._is_link(user))
        lets_in = escapes or event.action in (Action.DEACTIVATE, Action.DELETE, Action.HOLD)
        keeps_out = event.action in (Action.CREATE, Action.REACTIVATE, Action.RELEASE)
        regained = earlier_roles if escapes and event.before else earlier_roles - roles
        return (
            (lets_in and statements.of_user(user.scim_id, is_in=False))
            or (keeps_out and statements.of_user(user.scim_id, is_in=True))
            or statements.of_roles(user.scim_id, regained, is_in=False)
            or statements.of_roles(user.scim_id, roles - earlier_roles, is_in=True)
        )

    def _unlink(self, user: ProvisionedUser) -> None:
        """Undo the linking of a new user to an existing account, and delete the user's row.

        The account and its membership of the tenant go back to how they were before the link.
        """
        work, account = current_work(), user.linked_account_id
        work.touch(user)
        keep_tenant_membership(user, self.notes.get("place", {}).get("role"))
        restore_adopted_account(user, self.notes.get("adopted", {}), self.notes.get("verified", ()))
        record(self.actor, Action.UNLINK, self.provider, "User", user, before=user_store.snapshot(user))
        user.live = None
        user.save(update_fields=["live"])
        announce_account(self.actor, Action.UNLINK, copy(user), account)
        work.settle()  # Apply the changes while the user's row still exists.
        if not current_preview():  # A preview must not delete, as that may cascade to the site's own rows.
            user.delete()
