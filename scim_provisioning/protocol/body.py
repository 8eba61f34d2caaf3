"""Parse a request's body into JSON data that every supported database can store."""

import codecs
import json
import math
import re
from typing import Any

from .errors import InvalidSyntax, InvalidValue, ScimError, TooLarge, quoted
from .limits import Limits

# UTF-32 LE must be tried before UTF-16 LE, because its byte order mark begins with that of UTF-16 LE.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python knows these as text codecs, but they are not character sets, or can yield lone surrogates.
_NOT_CHARSETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "utf-7"}
UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_SUSPECT_ESCAPE = re.compile(r"\\u(?:0000|[dD][89a-fA-F])")


def _parse_number(text: str) -> int | float:
    """Parse a JSON number, refusing NaN and infinity. Integers beyond 64 bits become floats."""
    number = float(text)
    if not math.isfinite(number):
        raise InvalidSyntax(f"The body is not valid JSON: {quoted(text)} is not a number that can be stored.")
    return int(text) if text.lstrip("-").isdigit() and abs(number) < 2**63 else number


# orjson is not used: it reserves twelve times a body's size, so a large body fails under a memory cap.
_DECODER = json.JSONDecoder(parse_int=_parse_number, parse_float=_parse_number, parse_constant=_parse_number)


def parse_body(raw: memoryview, charset: str | None, limits: Limits) -> dict[str, Any]:
    """Decode and parse a request's body, and return its JSON object.

    Raise a ScimError if the body is malformed, exceeds a limit or contains text that cannot be stored. If the
    JSON had already been parsed by then, it is attached to the error as `error.body`.
    """
    text = _decode(raw, charset)
    del raw
    # Values are counted before parsing, because a body of tiny values could take gigabytes as objects.
    if text.count(",") + text.count("{") + text.count("[") > limits.max_json_values:
        raise TooLarge(
            f"The body contains more values than {limits.name('max_json_values')}. Send it in parts."
        )
    try:
        body = _DECODER.decode(text)
    except RecursionError:
        raise _too_deep_error(limits) from None
    except json.JSONDecodeError as error:
        raise InvalidSyntax(f"The body is not valid JSON. {error}.") from None
    if not isinstance(body, dict):
        raise InvalidSyntax("The body must be a JSON object.")
    try:
        _check_depth(body, limits)
        if _SUSPECT_ESCAPE.search(text):
            _refuse_unstorable(body, "The body")
    except ScimError as error:
        error.body = body
        raise
    return body


def _decode(raw: memoryview, charset: str | None) -> str:
    """Decode a body to text, using its byte order mark, else UTF-16 if detected, else `charset` or UTF-8."""
    head = bytes(raw[:4])
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    # JSON starts with an ASCII character, so a zero byte beside it can only be UTF-16.
    if encoding is None and b"\0" in head[:2] and head[1:3] != b"\0\0" != head[:2]:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    try:
        encoding = codecs.lookup(encoding or charset or "utf-8").name
        if encoding in _NOT_CHARSETS:
            raise LookupError
        return str(raw, encoding)
    except UnicodeError:
        detail = f"The body is not valid {encoding} text. Send UTF-8, or name its charset in Content-Type."
        raise InvalidSyntax(detail) from None
    except (LookupError, ValueError):
        raise ScimError(f"The charset {quoted(charset)} is unknown. Send UTF-8.", status=415) from None


def _check_depth(body: dict[str, Any], limits: Limits) -> None:
    """Raise InvalidSyntax if the body nests objects and lists deeper than MAX_JSON_DEPTH."""
    level: list[Any] = [body]
    for _ in range(limits.max_json_depth):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) in (dict, list)
        ]
        if not level:
            return
    raise _too_deep_error(limits)


def _too_deep_error(limits: Limits) -> ScimError:
    return InvalidSyntax(f"The body nests deeper than {limits.name('max_json_depth')}.")


def _refuse_unstorable(value: Any, where: str) -> None:
    """Raise InvalidValue if any name or string in a JSON value contains a NUL or a lone surrogate."""
    if isinstance(value, str) and UNSTORABLE.search(value):
        raise InvalidValue(
            f"{where} contains a NUL character or a lone surrogate, which cannot be stored. Remove it."
        )
    if isinstance(value, list):
        for item in value:
            _refuse_unstorable(item, where)
    elif isinstance(value, dict):
        for key, item in value.items():
            _refuse_unstorable(key, "An attribute name")
            _refuse_unstorable(item, quoted(key))


def lower_keys(message: dict[str, Any]) -> dict[str, Any]:
    """Return a copy of a message with its top-level names in lower case.

    Names in SCIM messages are case-insensitive (RFC 7643 §2.1).
    """
    return {key.lower(): value for key, value in message.items()}
