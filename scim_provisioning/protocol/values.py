"""Parse, fold, format and compare single attribute values."""

import base64
import math
import re
from datetime import UTC, datetime
from typing import Any
from unicodedata import normalize

import orjson

from .errors import InvalidValue
from .schema import Attribute

TEXT_TYPES = frozenset({"string", "reference", "binary", "any"})
_INTEGER = re.compile(r"[+-]?[0-9]{1,19}")
_EXPECTED = {
    "boolean": "true or false",
    "integer": "a whole number that fits 64 bits",
    "decimal": "a number",
    "dateTime": "a date and time such as 2030-01-31T12:00:00Z",
    "binary": "base64 text",
}


def fold(text: str) -> str:
    """Return the text in lower case and NFC form, keeping its accents (RFC 8265 §3.3).

    This is done in Python because the databases disagree on letter case and accents.
    """
    return text.lower() if text.isascii() else normalize("NFC", normalize("NFC", text).lower())


def read_scalar(attribute: Attribute, value: Any, path: str) -> Any:
    """Return a value converted to its attribute's JSON type, or raise InvalidValue.

    Strings and dates are returned exactly as they were sent.
    """
    try:
        return _read(attribute, value)
    except (ValueError, OverflowError):
        # The error does not quote the value, because it may be a secret.
        raise InvalidValue(f"{path} must be {_EXPECTED.get(attribute.type, 'text')}.") from None


def _read(attribute: Attribute, value: Any) -> Any:
    """Return a value converted to its attribute's JSON type, or raise ValueError."""
    match attribute.type, value:
        case "any", _:
            return value
        case "boolean", bool() | int() | str():
            # RFC 7643 §2.3.2 wants a JSON literal, but Entra ID sends "True" and "False".
            return bool(["false", "true", "0", "1"].index(str(value).strip().lower()) % 2)
        case _, bool():
            raise ValueError
        case "string" | "reference", str():
            return value
        case "string", int() if not attribute.required:
            # HR systems send employee numbers and postal codes without quotes.
            return str(value)
        case "integer", int() | str() if _INTEGER.fullmatch(str(value).strip()) and abs(int(value)) < 2**63:
            return int(value)
        case "integer", float() if value.is_integer() and abs(value) < 2**53:
            return int(value)
        case "decimal", int() | float() | str() if math.isfinite(float(value)):
            return value if isinstance(value, int) and abs(value) < 2**53 else float(value)
        case "dateTime", str():
            parse_time(value)
            return value
        case "binary", str():
            base64.b64decode("".join(value.split()).rstrip("=") + "==", altchars=b"-_")
            if re.fullmatch(r"[A-Za-z0-9+/_\-=\s]*", value):
                return value
    raise ValueError


def parse_time(text: str) -> datetime:
    """Parse an ISO 8601 date or time into a UTC datetime. A time without a zone is taken as UTC."""
    moment = datetime.fromisoformat(text.strip().upper())
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def format_time(moment: datetime) -> str:
    """Return a datetime as ISO 8601 text in UTC, to the millisecond at most."""
    text = orjson.dumps(moment.astimezone(UTC)).decode()  # Several times as fast as isoformat().
    return (text[1:24] if moment.microsecond else text[1:20]) + "Z"


def comparable(attribute: Attribute, value: Any, *, folded: bool = False) -> Any:
    """Return a value as text or a number that compares and sorts by the rules of its attribute.

    Text is case-folded, unless the attribute is case-exact and `folded` is false.
    """
    if isinstance(value, bool):
        return "true" if value else "false"
    if attribute.type == "dateTime":
        return parse_time(value).isoformat(timespec="microseconds")
    if attribute.type in TEXT_TYPES:
        return str(value) if attribute.case_exact and not folded else fold(str(value))
    return value
