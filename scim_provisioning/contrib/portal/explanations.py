"""Plain explanations of refused requests for the portal's Activity page, each with advice on the fix."""

from typing import NamedTuple

from django.utils.translation import gettext_lazy as _

from ...models import Event
from ...models.options import StrOrPromise


class Explanation(NamedTuple):
    """The text that tells a customer why a request was refused, and what to do about it."""

    problem: StrOrPromise
    remedy: StrOrPromise
    #: Whether to show the SCIM error's `detail` too. False where that is meant for staff or adds nothing.
    quotes_reply: bool = True


_BAD_VALUE = Explanation(
    _("A value in the request was not accepted, or a required attribute was missing."),
    _(
        "Correct the attribute named below in your identity provider, either on that user or group or in the "
        "attribute mappings."
    ),
)
_BAD_PATH = Explanation(
    _("The request named an attribute that this site does not have, or wrote its path incorrectly."),
    _("Correct or remove the attribute named below in your identity provider's attribute mappings."),
)
_MALFORMED = Explanation(
    _("This site could not read the request."),
    _("Check that your identity provider is set to use SCIM 2.0 and to send JSON."),
)
_BY_CAUSE = {
    "domain": Explanation(
        _("The user name or email address is outside your organisation's domains."),
        _(
            "Correct the user name or email address, or unassign the user. If the domain belongs to your "
            "organisation, ask support to add it."
        ),
    ),
    "collision": Explanation(
        _("An account or group with this name already exists on this site."),
        _(
            "If the existing account or group is the one that you are provisioning, ask support to link the "
            "two. Otherwise, change the name in your identity provider."
        ),
        quotes_reply=False,
    ),
    "locked": Explanation(
        _("This site's support team has locked this user against changes."),
        _(
            "Nothing is wrong in your identity provider. Ask support to unlock the user, then provision the "
            "user again."
        ),
        quotes_reply=False,
    ),
    "guard": Explanation(
        _(
            "Unusually many deactivations or other removals arrived in a short time, so further ones were "
            "blocked. The users affected still have their access."
        ),
        _(
            "Check the assignments and scoping filters in your identity provider. If you intended the "
            "removals, ask support to apply them."
        ),
        quotes_reply=False,
    ),
    "site": Explanation(
        _("This site refused the change under one of its own rules."),
        _(
            "The connection is working. Follow the message below or contact support, then provision the user "
            "or group again."
        ),
    ),
    "seats": Explanation(
        _("Every seat was in use, so this user could not be added or reactivated."),
        _(
            "Deactivate or unassign another user, or contact support for more seats. Then provision this "
            "user again."
        ),
        quotes_reply=False,
    ),
    "trial": Explanation(
        _("The new identity provider cannot change anything until you complete the switch to it."),
        _(
            "This error is expected. On the Connection page, choose “Review user matches” and complete the "
            "switch. Then restart provisioning in the new identity provider."
        ),
        quotes_reply=False,
    ),
    "left_before_switch": Explanation(
        _(
            "This user was not added or reactivated, because your previous identity provider had deactivated "
            "or deleted them."
        ),
        _(
            "Unassign the user in your new identity provider. If they should have access, choose “Review "
            "switch results” on the Connection page, allow them under “Previously removed users”, and "
            "provision them again."
        ),
        quotes_reply=False,
    ),
    "uniqueness": Explanation(
        _("A value in the request that must be unique, such as a name or external ID, is already in use."),
        _(
            "If two users or groups have the same name, rename one. Otherwise, in your identity provider, "
            "match users by userName and map externalId to a value that is unique to each user."
        ),
    ),
    "mutability": Explanation(
        _("The request tried to change an attribute that cannot be updated."),
        _(
            "In your identity provider's attribute mappings, apply the attribute named below only on "
            "creation, or remove it."
        ),
    ),
    "invalidFilter": Explanation(
        _("This site did not understand a search from your identity provider."),
        _("Set your identity provider to match users by userName or externalId, and groups by displayName."),
    ),
    "invalidValue": _BAD_VALUE,
    "invalidPath": _BAD_PATH,
    "noTarget": Explanation(
        _(
            "The request tried to change a value, such as a work email address, that the user or group does "
            "not have on this site. Or it did not say what to remove."
        ),
        _("Provision that user or group again with all its attributes. If that fails, contact support."),
    ),
    "invalidSyntax": _MALFORMED,
}
_BY_STATUS = {
    400: _BAD_VALUE,
    401: Explanation(
        _("Your identity provider used a token that is revoked, expired or replaced."),
        _("Create a new token on the Connection page, and enter it in your identity provider."),
        quotes_reply=False,
    ),
    403: Explanation(
        _("The connection or its token was not allowed to make this request."),
        _(
            "If provisioning is paused, resume it. Check the URL and the token in your identity provider "
            "against the Connection page. If they match, follow the message below or contact support."
        ),
    ),
    404: Explanation(
        _("The requested user, group or URL does not exist on this site."),
        _(
            "If the user or group was already deleted, you can ignore this error. Otherwise, check the base "
            "URL in your identity provider and restart provisioning."
        ),
    ),
    409: Explanation(
        _("The change conflicts with existing data on this site."),
        _("Resolve the conflict described below, then provision the user or group again."),
    ),
    412: Explanation(
        _("The user or group had changed since your identity provider last read it."),
        _("No settings need to change. The request should succeed when it is retried."),
    ),
    413: Explanation(
        _("The request is too large."),
        _("Provision fewer changes at a time, or map fewer attributes in your identity provider."),
    ),
    429: Explanation(
        _("Your identity provider sent requests faster than this site allows."),
        _(
            "Retry the request, unless your identity provider already has. If the error continues, lower its "
            "request rate."
        ),
    ),
    500: Explanation(
        _("This site had an internal error while handling the request."),
        _(
            "Nothing is wrong in your identity provider. Retry the request, and contact support if it fails "
            "again."
        ),
    ),
}
_UNSUPPORTED = Explanation(
    _("This site does not support this type of request."),
    _("In your identity provider's provisioning settings, turn off the action that sent this request."),
)


def explain(event: Event) -> Explanation:
    """Return the problem and the remedy to show a customer for a refused request in the activity log.

    They are chosen by the event's cause, or else by its HTTP status. Events from older releases have no
    cause, so their reason for being in the review queue is used, if they have one.
    """
    cause = event.cause or event.review or ""
    if not cause and event.status == 403 and event.resource_type != "Credential":
        cause = "site"  # This app gives each of its own 403s a cause, so the site's code raised this one.
    return _BY_CAUSE.get(cause) or _BY_STATUS.get(event.status or 0, _UNSUPPORTED)
