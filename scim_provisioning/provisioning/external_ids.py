"""Put a user on hold when their generated externalId is replaced, since they may now be somebody else.

Okta matches by userName, and so overwrites a leaver with the data of a new person of the same name. While the
hold lasts, no name, address or password reaches the account. An active user is put on hold only if both ids
are generated. A leaver is put on hold whenever a conclusive id is replaced: one that is generated, or that
the provider uses as the user's id.
"""

from ..models import BlockedRemoval, Hold, ProvisionedUser
from ..protocol.errors import quoted
from ..protocol.people import is_generated, is_same_id
from ..protocol.schema import Document

_REASON = Hold.Reason.OTHER_ID.value


def update_external_id_hold(
    user: ProvisionedUser, before: Document, notes: Document, *, was_held: bool
) -> None:
    """Put a user on hold if a replaced externalId suggests another person, or end that hold if it is back.

    A hold that is placed or ended is added to the event's `notes`. `before` is the user's earlier snapshot.
    The caller must have a row lock on the user, register them with `UnitOfWork.touch`, and save them.
    """
    old, new = before["document"].get("externalId", ""), user.external_id or ""
    if old == new:
        return
    is_conclusive = bool(old) and (is_generated(old) or user.provider.uses_external_ids)
    known = user.former_external_id or (old if is_conclusive else None)
    if known is None or is_same_id(known, new):
        user.former_external_id = None
        notes["released"] = notes.get("released", {}) | Hold.objects.end(user, _REASON)
        return
    is_blocked = BlockedRemoval.objects.of_logins().filter(user=user).exists()
    had_left = before["deleted"] or not before["active"] or was_held or is_blocked
    user.former_external_id = known
    if new and (had_left or (is_generated(known) and is_generated(new))):
        if Hold.objects.place(user, _REASON):
            notes["held"] = _REASON
        hold = Hold.objects.get(user=user, reason=_REASON)
        earlier = hold.earlier or {
            "document": {**before["document"], "externalId": known},
            "active": before["active"],
        }
        hold.earlier, hold.password, user.let_in_until = {**earlier, "had_left": had_left}, "", None
        hold.detail = f"The externalId was {quoted(known)}, and is now {quoted(new)}."
        hold.detail += " The user had already been removed or put on hold." if had_left else ""
        hold.save()
    elif new and not is_generated(known):  # An active user's nickname has changed, which is harmless.
        user.former_external_id = None
