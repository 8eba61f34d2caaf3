"""Put a user on hold whose generated externalId is replaced by another: they may be somebody else.

Okta matches by userName, and so updates a leaver with the data of a newcomer of the same name. While the hold
lasts, nothing that is sent reaches the account.
"""

from ..models import BlockedRemoval, Hold, ProvisionedUser
from ..protocol.errors import quoted
from ..protocol.people import is_generated, is_same_id
from ..protocol.schema import Document

_REASON = Hold.Reason.OTHER_ID.value


def follow_external_id(user: ProvisionedUser, before: Document, notes: Document, *, was_held: bool) -> None:
    """Place or end the hold of a locked user whose document has changed, and say so in the event's notes.

    `before` is their earlier snapshot. The caller touches and saves them.
    """
    old, new = (_generated(each) for each in (before["document"], user.document))
    known = user.former_external_id or old
    if old == new:
        return
    if new and (known is None or is_same_id(known, new)):
        user.former_external_id = None
        notes["released"] = notes.get("released", {}) | Hold.objects.end(user, _REASON)
        return
    user.former_external_id = known
    if new:
        if Hold.objects.place(user, _REASON):
            notes["held"] = _REASON
        hold = Hold.objects.get(user=user, reason=_REASON)
        is_blocked = BlockedRemoval.objects.of_logins().filter(user=user).exists()
        had_left = before["deleted"] or not before["active"] or was_held or is_blocked
        earlier = {**before["document"], "externalId": known}
        hold.earlier = hold.earlier or {"document": earlier, "active": before["active"], "had_left": had_left}
        hold.detail, hold.password = f"It was {quoted(known)}, and is now {quoted(new)}.", ""
        hold.save()


def _generated(document: Document) -> str | None:
    external_id: str = document.get("externalId", "")
    return external_id if is_generated(external_id) else None
