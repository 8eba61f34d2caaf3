"""Beginning, completing and cancelling a customer's switch from one identity provider to another."""

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from ...access import hooks
from ...models import (
    BlockedRemoval,
    Credential,
    Directory,
    Event,
    IdentityProvider,
    Job,
    ProvisionedUser,
    TrialUser,
)
from ...operations import providers
from ...operations.disconnect import pause_and_revoke
from ...operations.replace_provider import begin_move, leavers
from ...protocol.errors import Forbidden
from ...provisioning.actor import Actor
from ...provisioning.events import record
from . import connections


def get_move_job(target: IdentityProvider) -> Job | None:
    """Return the job that is moving users to this provider in a switch of identity provider, or None."""
    jobs = Job.objects.filter(directory=target.directory_id, kind=Job.Kind.MOVE_USERS)
    return next((job for job in jobs if job.arguments["target"] == target.pk), None)


def staff_only_reason(provider: IdentityProvider) -> str:
    """Return a message saying why only staff may change this provider's users, or an empty string."""
    if connections.is_paused_by_site(provider):
        return _("This site's support team has paused this connection. Contact support to resume it.")
    if connections.is_reserved_for_write(provider):
        return _(
            "You cannot make this change, because this connection can affect accounts or rights outside your "
            "control. Contact support to have it made."
        )
    return ""


def refuse_if_staff_only(provider: IdentityProvider) -> None:
    """Raise `Forbidden` if only staff, and not the customer, may change this provider's users."""
    if reason := staff_only_reason(provider):
        raise Forbidden(reason)


def cannot_finish_reason(source: IdentityProvider, target: IdentityProvider) -> str:
    """Return a message saying why the customer cannot complete a provider switch now, or an empty string."""
    if reason := staff_only_reason(source) or staff_only_reason(target):
        return reason
    if not (
        target.enabled and target.credentials.filter(revoked_at=None, last_used_at__isnull=False).exists()
    ):
        return _(
            "You cannot complete the switch yet, because the new identity provider is not connected. Enter "
            "the URL and token there, and test the connection. If you paused the new connection, resume it."
        )
    if BlockedRemoval.objects.waiting().filter(provider=source).exists():
        return _(
            "You cannot complete the switch yet. Some deactivations or other removals from your current "
            "identity provider have not been carried out, and the new one could reverse them. Retry them in "
            "your current identity provider, or ask support to apply them."
        )
    if trial_results(target)["doubtful"].exists():
        return _(
            "You cannot complete the switch yet, because some users from the new identity provider have an "
            "uncertain match with your existing users. Correct or unassign them there, clear the match "
            "results, and restart provisioning."
        )
    return next(filter(None, (each(source, target) for each in hooks.switch_obstacles)), "")


def _reload_under_row_lock(provider: IdentityProvider) -> IdentityProvider:
    """Take a row lock on the provider's directory, then reload and return the provider.

    Raise `Forbidden` if the provider was deleted, as the new one is when a switch of provider is cancelled.
    """
    Directory.objects.take_exclusive_row_lock(provider.directory_id)
    if (current := IdentityProvider.objects.filter(pk=provider.pk).first()) is None:
        raise Forbidden(_("This switch of identity provider has been cancelled."))
    return current


def begin(actor: Actor, source: IdentityProvider, kind: str) -> tuple[Credential, str]:
    """Begin a switch of identity provider: create the provider that will replace `source`, with a token.

    It gets the options that the site gave `source`, and can change nothing until the switch is completed.
    Return the credential and its secret. Raise `Forbidden` if another switch is in progress, or if only staff
    may make this one.
    """
    source = _reload_under_row_lock(source)
    refuse_if_staff_only(source)
    if source.directory.providers.exclude(replaces=None).exists():
        raise Forbidden(
            _("A switch to another identity provider is already in progress. Complete or cancel it first.")
        )
    slug, options = (
        providers.unused_slug(IdentityProvider, source.directory.slug),
        connections.site_options(source),
    )
    target = providers.create_provider(
        actor, slug, kind=kind, directory=source.directory.slug, options=options
    )
    target.replaces = source
    target.save(update_fields=["replaces"])
    return connections.issue_token(actor, target, None)


def finish(actor: Actor, target: IdentityProvider) -> Job:
    """Complete a switch of identity provider, by creating the job that moves the users to the new one.

    The old provider is paused and its credentials are revoked. Return the job, which the caller must run. A
    repeat returns the same job while that is unfinished. Raise `Forbidden` if the switch cannot be completed
    now.
    """
    target = _reload_under_row_lock(target)
    if job := get_move_job(target):
        return job
    if (source := target.replaces) is None:
        raise Forbidden(_("This switch of identity provider has already been completed."))
    if reason := cannot_finish_reason(source, target):
        raise Forbidden(reason)
    pause_and_revoke(actor, source.pk)
    return begin_move(actor, source, target)


def cancel(actor: Actor, target: IdentityProvider) -> None:
    """Cancel a switch of identity provider, by deleting the new provider and the log of its requests.

    Its other events in the activity log move to the old provider. Raise `Forbidden` once users have begun to
    move, or if staff have paused the new provider.
    """
    target = _reload_under_row_lock(target)
    if (source := target.replaces) is None or get_move_job(target) or target.users.exists():
        raise Forbidden(
            _(
                "It is too late to cancel the switch, because users have already been moved to the new "
                "identity provider."
            )
        )
    if connections.is_paused_by_site(target):
        raise Forbidden(staff_only_reason(target))
    target.events.filter(source=Event.Source.API).only("pk").delete()
    target.events.update(provider=source)
    record(actor, Event.Action.DELETE, source, "Provider", label=target.slug)
    target.delete()


def clear_trial(actor: Actor, target: IdentityProvider) -> None:
    """Delete the list of users that the new provider has sent during a switch of provider, and log that.

    The list only previews how they match existing users, so no real user changes. The customer needs this
    because a provider never reports that it has stopped sending a user. Raise `Forbidden` if the switch has
    been completed.
    """
    target = _reload_under_row_lock(target)
    if target.replaces_id is None or get_move_job(target):
        raise Forbidden(_("This switch of identity provider has already been completed."))
    target.trial_users.all().delete()
    record(
        actor,
        Event.Action.REVIEW,
        target,
        "Provider",
        target,
        reason="The match results for the switch were cleared.",
    )


def trial_results(target: IdentityProvider) -> dict[str, QuerySet[TrialUser] | QuerySet[ProvisionedUser]]:
    """Return querysets, by name, that preview what a switch of identity provider would do to the users.

    The users that the new provider has sent are divided by how they match existing users: "matched",
    "doubtful", "new", "inactive" (in the new provider) and "leavers" (removed by the old one). "unsent" has
    the old provider's active users that the new one has not sent.
    """
    assert target.replaces_id is not None
    removed = leavers(target.replaces_id)
    rows = target.trial_users.with_doubts().select_related("match").defer("match__document", "match__search")
    sent, doubtful = (rows.filter(is_doubtful=each) for each in (False, True))  # type: ignore[misc]
    is_leaver = Exists(removed.filter(pk=OuterRef("match")))
    present = ProvisionedUser.objects.visible_to(target.replaces_id).filter(active=True, on_hold=False)
    return {
        "matched": sent.filter(~is_leaver, match__isnull=False, active=True),
        "doubtful": doubtful,
        "new": sent.filter(match=None, active=True),
        "unsent": present.filter(~Exists(target.trial_users.filter(match=OuterRef("pk")))),
        "inactive": sent.filter(~is_leaver, match__isnull=False, active=False),
        "leavers": sent.filter(is_leaver, active=True),
    }
