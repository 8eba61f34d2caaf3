"""Make one attempt at a delivery, by calling a function or posting a webhook (standardwebhooks.com)."""

import base64
import hmac
import logging
import time
from asyncio import CancelledError
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.request import Request

import orjson

from ..concealment.marking import hide_secrets
from ..models.delivery import Claimed
from .outgoing import opener
from .subscribers import Subscriber

logger = logging.getLogger("scim_provisioning")


class Failure(NamedTuple):
    """Why an attempt at a delivery failed."""

    error: str
    #: The HTTP status, if a webhook answered.
    status: int | None = None
    #: How many seconds the receiver asked to wait, in its Retry-After header.
    retry_after: float = 0


def attempt(subscriber: Subscriber, delivery: Claimed) -> Failure | None:
    """Send one delivery to its subscriber's function or URL. Return the failure, or None on success."""
    if subscriber.function is None:
        return _post_webhook(subscriber, delivery)
    try:
        subscriber.function(orjson.loads(delivery.body))
    except (Exception, SystemExit, CancelledError) as error:
        logger.exception("The subscriber %s failed on %s.", subscriber.name, delivery.message_id)
        return Failure(hide_secrets(f"{type(error).__name__}: {error}"))
    return None


def _post_webhook(subscriber: Subscriber, delivery: Claimed) -> Failure | None:
    """Post a delivery to the subscriber's URL as a signed webhook. Return the failure, or None on success.

    A failure never quotes the URL or text from the receiver, since either may contain a secret.
    """
    timestamp, body = str(int(time.time())), delivery.body.encode()
    signed = f"{delivery.message_id}.{timestamp}.".encode() + body
    signatures = (base64.b64encode(hmac.digest(key, signed, "sha256")).decode() for key in subscriber.keys)
    headers = {
        "Content-Type": "application/json",
        "webhook-id": delivery.message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(f"v1,{each}" for each in signatures),
    }
    try:
        opener().open(Request(subscriber.url, body, headers), timeout=subscriber.timeout).close()
    except HTTPError as reply:
        with reply:
            advice = " Redirects are not followed: correct the URL." if reply.code < 400 else ""
            return Failure(
                f"HTTP {reply.code}.{advice}", reply.code, _parse_retry_after(reply.headers["Retry-After"])
            )
    except (HTTPException, ValueError) as error:
        return Failure(f"No valid HTTP reply ({type(error).__name__}).")
    except OSError as error:
        return Failure(f"No reply: {getattr(error, 'reason', error)}")
    return None


def _parse_retry_after(retry_after: str | None) -> float:
    """Return the seconds to wait that a Retry-After header asks for, or 0 if it is missing or invalid.

    The header contains either seconds or a date (RFC 9110 §10.2.3).
    """
    text = (retry_after or "").strip()
    try:
        return float(text) if text.isdecimal() else parsedate_to_datetime(text).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0
