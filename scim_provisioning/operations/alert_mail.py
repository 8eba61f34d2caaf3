"""The texts of alerts, and the code that mails them to staff and to customers' contacts."""

import logging
from datetime import timedelta
from typing import NamedTuple

from django.conf import settings
from django.core.mail import EmailMessage
from django.urls import NoReverseMatch, reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from ..access import hooks
from ..conf import get_settings
from ..models import Alert
from ..models.base import aware, now
from ..models.options import StrOrPromise
from ..models.site_roles import highest_role, role_label
from .advice import RETRY_ADVICE

logger = logging.getLogger("scim_provisioning")
Kind = Alert.Kind

#: How long one run reserves an alert while mailing it. It is also the delay before a failed mail is retried.
_LEASE = timedelta(minutes=5)
#: The age after which an alert that could not be mailed is no longer retried.
_GIVE_UP_AFTER = timedelta(days=7)


class _Texts(NamedTuple):
    """The texts of one kind of alert: its subject, what happened, and what staff or the customer can do."""

    subject: StrOrPromise
    fact: StrOrPromise
    #: The end of the URL name of the console page to which the mail for staff links.
    page: str
    for_staff: StrOrPromise
    for_customer: StrOrPromise = ""


_ROTATE = _("Create a new credential, enter it in the identity provider, and then revoke the old one.")
_RESTART = _(
    "In the identity provider, check that provisioning is running and that its token has not expired or "
    "been revoked."
)
_READ_LOG = _(
    "Find the error in the activity log, and correct its cause on this site or in the identity provider."
)
_READ_ERROR = _("The linked page shows the error, and what to change in your identity provider.")
#: The kinds of alert that get `RETRY_ADVICE`, because requests have or may have been refused.
_NEED_RETRY = (Kind.EXPIRING, Kind.SILENT, Kind.FAILING, Kind.COLLISIONS, Kind.BLOCKED, Kind.REFUSED)
#: The texts of each alert, looked up by its variant or, if it has none, by its kind.
_TEXTS: dict[str, _Texts] = {
    Kind.EXPIRING: _Texts(
        _("A credential of %(provider)s expires soon"),
        _(
            "The credential %(name)s expires on %(date)s. Provisioning with it then stops, so users who are "
            "deactivated or unassigned later would keep their access."
        ),
        "identityprovider_connection",
        _ROTATE,
        _ROTATE,
    ),
    Kind.SILENT: _Texts(
        _("%(provider)s has stopped sending requests"),
        _(
            "The identity provider has sent no request since %(date)s, which is unusually long. If "
            "provisioning has stopped, users who were deactivated or unassigned since then still have "
            "access."
        ),
        "identityprovider_connection",
        _RESTART,
        _RESTART,
    ),
    Kind.FAILING: _Texts(
        _("Requests from %(provider)s are failing"),
        _(
            "The identity provider's most recent requests were all refused, so its changes are not being "
            "applied."
        ),
        "event_changelist",
        _READ_LOG,
        _("The linked page shows each error, and what to change in your identity provider."),
    ),
    Alert.Variant.ONE_USER: _Texts(
        _("One person cannot be synced from %(provider)s"),
        _(
            "The connection works, but the identity provider's repeated requests for one person were all "
            "refused."
        ),
        "event_changelist",
        _READ_LOG,
        _READ_ERROR,
    ),
    Alert.Variant.ONE_GROUP: _Texts(
        _("One group cannot be synced from %(provider)s"),
        _(
            "The connection works, but the identity provider's repeated requests for one group were all "
            "refused."
        ),
        "event_changelist",
        _READ_LOG,
        _READ_ERROR,
    ),
    Kind.COLLISIONS: _Texts(
        _("Users or groups from %(provider)s have names that are already in use"),
        _(
            "Some users or groups could not be created or renamed, because an account or group on this site "
            "already has the name. New cases: %(count)d."
        ),
        "reviewqueue_changelist",
        _(
            "In the review queue, link each one to the existing account or group, or rename the existing "
            "one to free the name."
        ),
        _(
            "If the existing account or group is the same one, ask support to link the two. Otherwise, "
            "change the name in your identity provider."
        ),
    ),
    Kind.BLOCKED: _Texts(
        _("Removals sent by %(provider)s are blocked"),
        _(
            "The identity provider deactivated or removed unusually many users in a short time, so further "
            "removals are blocked. The users in the blocked removals still have access."
        ),
        "overview_changelist",
        _(
            "If the removals are intended, choose “Lift the mass-removal limit”. "
            "If not, choose “Undo a bad sync”."
        ),
        _(
            "Check the assignments in your identity provider. If the removals are intended, ask support to "
            "apply them."
        ),
    ),
    Kind.REFUSED: _Texts(
        _("A removal sent by %(provider)s was refused"),
        _(
            "The identity provider asked to deactivate or remove users, but this was not carried out, so "
            "those users still have access. New blocked removals: %(count)d."
        ),
        "reviewqueue_changelist",
        _("Apply or discard the blocked removals in the review queue."),
        _("Correct the error in your identity provider, or ask support to apply the removals."),
    ),
    Kind.HELD: _Texts(
        _("Users of %(provider)s are on hold and cannot log in"),
        _(
            "Some users cannot log in, although they are active in the identity provider. Users newly on "
            "hold: %(count)d."
        ),
        "reviewqueue_changelist",
        _("The review queue shows the reason for each hold. Release the users who should have access."),
        _(
            "Correct any provisioning errors in your identity provider. If the users should have access, "
            "ask support to release them."
        ),
    ),
    Alert.Variant.LEAVERS: _Texts(
        _("People whom %(provider)s has removed are on hold"),
        _(
            "The identity provider asked to deactivate or delete users in requests that were refused. Those "
            "users cannot log in, but their removal is not complete. Users newly on hold: %(count)d."
        ),
        "reviewqueue_changelist",
        _(
            "The review queue shows each error. Have it corrected and the removal sent again, or deactivate "
            "the users yourself."
        ),
        _("Correct the error in your identity provider, and then retry the deactivation or deletion."),
    ),
    Kind.LAST_OWNER: _Texts(
        _("Nobody has the role %(role)s any more"),
        _(
            "In the organisation that %(provider)s provisions, the last person with the role %(role)s has "
            "been removed or has lost that role."
        ),
        "siterolemapping_changelist",
        _(
            "Ask the customer which person should have the role. Then give it to that person on the site, "
            "or map a group to the role."
        ),
        _(
            "In your identity provider, add somebody to a group that gives this role, or ask support to "
            "give somebody the role."
        ),
    ),
    Kind.GAVE_UP: _Texts(
        _("Events have not reached the subscriber %(name)s"),
        _(
            "Some events could not be delivered, and are no longer being retried. Later events about the "
            "same users and groups are queued behind them. Failed deliveries: %(count)d."
        ),
        "delivery_changelist",
        _("Fix the subscriber, and then retry the deliveries."),
    ),
    Alert.Variant.DISABLED: _Texts(
        _("The subscriber %(name)s is disabled"),
        _(
            "The subscriber answered 410 Gone, so no more events are sent to it. Its events stay queued, "
            "including those that remove access."
        ),
        "delivery_changelist",
        _(
            "Fix the subscriber, and then retry any of its deliveries to enable it again. If it is no "
            "longer needed, remove it from the SUBSCRIBERS setting."
        ),
    ),
}


class Wording(NamedTuple):
    """The subject, message and link of an alert mail, worded either for staff or for the customer."""

    subject: str
    message: str
    #: The page on which to act. It is empty on a site without the console.
    url: str


def _console_url(alert: Alert, name: str) -> str:
    """Return the URL of the named console page for an alert, or "" if the site has no console."""
    arguments = [alert.provider_id] if name.endswith("_connection") else []
    query = {"provider__id__exact": alert.provider_id, "outcome__exact": "refused"} if "event" in name else {}
    try:
        path = reverse(f"admin:scim_provisioning_{name}", args=arguments, query=query)
    except NoReverseMatch:
        return ""
    return get_settings().site_url.rstrip("/") + path


def compose_alert(alert: Alert, *, for_customer: bool = False) -> Wording:
    """Return an alert's subject, message and link, written for staff or for the customer's contact."""
    texts, provider = _TEXTS[alert.variant or alert.kind], alert.provider
    values = {
        "provider": provider and (provider.get_kind_display() if for_customer else provider.slug),
        "name": alert.name,
        "count": alert.count,
        "role": role_label(highest_role() or ""),
        "date": alert.moment and date_format(timezone.localtime(aware(alert.moment))),
    }
    url = hooks.contacts[0].page(alert) if for_customer else _console_url(alert, texts.page)
    subject = str(texts.subject) % values
    if provider and provider.directory.name:
        subject += f" ({provider.directory.name})"
    message = f"{str(texts.fact) % values}\n\n{texts.for_customer if for_customer else texts.for_staff}"
    if alert.kind in _NEED_RETRY or alert.variant == Alert.Variant.LEAVERS:
        message += f" {RETRY_ADVICE}"
    return Wording(" ".join(subject.split()), message, url)


def mail_alerts() -> tuple[int, int]:
    """Mail the alerts that are due, and return how many mails were sent and how many failed.

    A later run retries the mails that failed.
    """
    results: list[bool] = []
    for alert in Alert.objects.filter(due_at__lte=now()).select_related("provider__directory").order_by("pk"):
        row = Alert.objects.filter(pk=alert.pk)
        if not row.filter(due_at=alert.due_at).update(due_at=now() + _LEASE):
            continue
        sent = {}
        if alert.staff:
            sent["staff"] = _send_mail(compose_alert(alert), alert.staff, settings.EMAIL_SUBJECT_PREFIX)
            row.update(staff=[] if sent["staff"] else alert.staff)
        if alert.contact and _is_still_contact(alert):
            name = get_settings().portal_name
            sent["contact"] = _send_mail(
                compose_alert(alert, for_customer=True), [alert.contact], name and f"[{name}] "
            )
            row.update(contact="" if sent["contact"] else alert.contact)
        if all(sent.values()) or now() - alert.created_at > _GIVE_UP_AFTER:
            row.update(due_at=None, staff=[], contact="")
        results += sent.values()
    return sum(results), len(results) - sum(results)


def _is_still_contact(alert: Alert) -> bool:
    """Return whether an unsent alert's customer address is still the directory's contact address."""
    return any(
        alert.provider and each.address(alert.provider.directory) == alert.contact for each in hooks.contacts
    )


def _send_mail(text: Wording, addresses: list[str], prefix: str) -> bool:
    """Send one alert mail and return whether that succeeded. A failure is logged, not raised."""
    try:
        EmailMessage(
            prefix + text.subject, f"{text.message}\n\n{text.url}".strip() + "\n", to=addresses
        ).send()
    except Exception:  # Each mail backend raises its own exception types.
        logger.exception("An alert could not be mailed.")
        return False
    return True
