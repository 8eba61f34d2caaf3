"""Validate users' and groups' documents against the schema, the size limits and the provider's options."""

import orjson

from ..conf import get_settings
from ..models import IdentityProvider
from ..models.base import MAX_INDEXED_LENGTH
from ..models.schemas import user_schema
from ..protocol.errors import InvalidValue, OutsideDomains, TooLarge, quoted
from ..protocol.people import addresses, email_of, without_domain
from ..protocol.schema import Document, ResourceSchema
from ..protocol.validation import check_document, without_secrets
from ..protocol.values import fold


def validate_user(provider: IdentityProvider, document: Document, before: Document | None) -> Document:
    """Validate a user's document, and return the version to store.

    The provider's options apply only to values that change, so that an option turned on later never blocks a
    deactivation. Allowed email domains are checked separately, by `outside_domains`.
    """
    options, old = provider.config, before or {}
    name = document.get("userName", "")
    if options.strip_domain and name != old.get("userName"):
        document = {**document, "userName": without_domain(name)}
    for required in {*options.required, *(["externalId"] if options.ids == "external" else [])}:
        attribute = user_schema().root.child(required)
        if attribute and (before is None or document.get(attribute.name) != old.get(attribute.name)):
            _check_required(attribute.name, document)
    external_id = document.get("externalId", "") if options.ids == "external" else ""
    if external_id != old.get("externalId") and (
        external_id.endswith("/") or external_id in (".", "..", ".search")
    ):
        raise InvalidValue(
            f"externalId {quoted(external_id)} cannot be used as an id in a URL, so the user could never be "
            "removed. Send a different externalId."
        )
    for entry in document.get("emails", ()):
        _check_length("emails.value", fold(entry.get("value", "")))
    return validate_document(user_schema(), document, before, "userName")


def outside_domains(
    provider: IdentityProvider, document: Document, before: Document | None = None
) -> OutsideDomains | None:
    """Return an error if a new userName or main address is outside the provider's allowed domains.

    Otherwise return None. Values that are already in `before` are not checked.
    """
    if not provider.config.allowed_domains:
        return None
    new, old = ({fold(each.get("userName", "")), fold(email_of(each))} for each in (document, before or {}))
    return provider.config.domains.refusal(new - old)


def validate_document(
    schema: ResourceSchema, document: Document, before: Document | None, name: str
) -> Document:
    """Validate a user's or group's document against its schema and limits, and return it without secrets.

    `name` is the attribute that names the resource: userName or displayName.
    """
    document = without_secrets(schema.root, document)
    check_document(schema.root, document, before)
    _check_length(name, document[name])
    _check_length(name, fold(document[name]))  # Folding can make it longer.
    _check_length("externalId", document.get("externalId", ""))
    check_size(document)
    return document


def check_size(document: Document) -> None:
    """Raise `TooLarge` if the document's JSON exceeds the MAX_RESOURCE_BYTES setting."""
    limits = get_settings()
    if len(orjson.dumps(document)) > limits.max_resource_bytes:
        raise TooLarge(
            f"The resource would have more bytes than {limits.name('max_resource_bytes')}. Send fewer or "
            "shorter attributes."
        )


def _check_length(path: str, value: str) -> None:
    if len(value) > MAX_INDEXED_LENGTH:
        raise InvalidValue(f"{path} is longer than {MAX_INDEXED_LENGTH} characters. Shorten it.")


def _check_required(name: str, document: Document) -> None:
    if name == "emails" and not addresses(document):
        raise InvalidValue(
            "emails must contain at least one valid address for this provider. Give the user an email "
            "address, and map it to emails."
        )
    if not str(document.get(name, "")).strip():
        raise InvalidValue(f"{name} is required for this provider. Send a value for it.")
