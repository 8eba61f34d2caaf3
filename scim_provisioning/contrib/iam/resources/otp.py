"""The OtpDevice resource, and its actions that send and check one-time codes."""

from typing import Any

from ....concealment.marking import mark_secret
from ....errors import InvalidValue
from ....models import Event, ProvisionedUser
from ....models.base import now
from ....protocol.body import lower_keys
from ....protocol.people import is_address
from ....protocol.projection import Projection
from ....protocol.schema import Document
from ....provisioning.events import record
from ....resources import Computed, Context, Field, Secret, Stored, action
from .. import models, otp
from .base import IamResource, changed
from .bindings import user

_REQUIRED_BY_TYPE = {"EMAIL": "email", "SMS": "phone", "PIN": "pin"}


class OtpDevice(IamResource):
    model = models.OtpDevice
    schemas = ("addons.otp.common.OtpDevice",)
    links = {name: "OtpDevice/{id}/" + name for name in ("requestChallenge", "responseChallenge")}
    attributes = {
        "type": Field(immutable=True),
        "user": user("user", immutable=True),
        "name": Field(),
        "status": Field(),
        "email": Stored(),
        "phone": Stored(),
        "pin": Secret(),
        "image": Computed(
            lambda row: None, type="binary", description="A QR code, only in the reply to POST."
        ),
        "fails": Field(),
        "created": Field("created_at"),
        "lastUsed": Field("last_used"),
    }

    def queryset(self, context: Context) -> Any:
        """Return the OTP devices of the provider's own users."""
        return super().queryset(context).filter(user__in=ProvisionedUser.objects.visible_to(context.provider))

    def represent(self, context: Context, rows: list[Any], projection: Projection) -> list[Document]:
        # The QR code contains the secret key. It is added only here, so it never reaches the activity log.
        documents = zip(rows, super().represent(context, rows, projection), strict=True)
        return [
            document | ({"image": row.image} if hasattr(row, "image") else {}) for row, document in documents
        ]

    def clean(self, context: Context, document: Document, before: Document | None) -> None:
        needed = _REQUIRED_BY_TYPE.get(document.get("type", ""))
        if needed and not document.get(needed) and not (before and needed == "pin"):
            raise InvalidValue(f"{needed} is required for a device of type {document['type']}.")
        if "email" in document and not is_address(document["email"]):
            raise InvalidValue("email must be an address, such as kim@example.com.")
        # Omitting `status` must not unlock the device. A new address or number needs validating again.
        document.setdefault("status", (before or {}).get("status", "C"))
        if (
            before
            and needed in ("email", "phone")
            and changed(needed, document, before)
            and document["status"] == "V"
        ):
            document["status"] = "C"

    def save(self, context: Context, row: Any, document: Document, before: Document | None) -> None:
        if before:
            row.code = ""
            row.fails = 0 if before["status"] == "L" != row.status else row.fails
        super().save(context, row, document, before)
        row.name = otp.label(row)
        if before is None and row.type in ("TOTP", "HOTP"):
            row.image = otp.enrol(row)
        otp.save(row)

    def remove(self, context: Context, row: Any) -> None:
        """Disable the OTP device instead of deleting it."""
        row.status, row.code, row.modified_at = "D", "", now()
        otp.save(row)

    @action("GET")
    def request_challenge(self, context: Context, row: Any, body: Document) -> Document:
        """Send a one-time code to an EMAIL or SMS device, log that, and return the text for asking the user.

        Nothing is sent to other types of device. The response has the device's display name.
        """
        otp.send_code(row)
        self._record_challenge(context, row, "A challenge was issued.")
        return {"cell": "PIN", "cardNumber": row.name}

    @action("POST")
    def response_challenge(self, context: Context, row: Any, body: Document) -> Document:
        """Check the code or PIN in the body, log the outcome, and return `success` and `locked`."""
        answer = lower_keys(body).get("pin")
        if not (isinstance(answer, str) or type(answer) is int) or len(str(answer)) > 1000:
            raise InvalidValue('Send the code as text, as in {"pin": "123456"}.')
        success = otp.check_answer(row, mark_secret(str(answer)))
        locked = row.status == "L"
        verdict = (
            "The code or PIN was correct."
            if success
            else "The device is locked."
            if locked
            else "The code or PIN was incorrect."
        )
        self._record_challenge(context, row, verdict)
        return {"success": success, "locked": locked}

    def _record_challenge(self, context: Context, row: Any, reason: str) -> None:
        record(context.actor, Event.Action.REQUEST, context.provider, self.name, row, reason=reason)
