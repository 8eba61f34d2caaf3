"""Query expressions for providers' health, so that one query can judge thousands of providers."""

from datetime import timedelta

from django.db.models import (
    Case,
    DateTimeField,
    Exists,
    F,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    Value,
    When,
)

from ..conf import get_settings
from ..models import Credential, Event, IdentityProvider
from ..models.base import now
from ..models.credential import digest_of
from ..models.rhythm import UNKNOWN_RHYTHM
from ..provisioning.switching import OnTrial

EXPIRES_SOON = timedelta(days=14)
#: The age after which a refusal no longer counts against a provider's health.
FAILING_FOR = timedelta(days=2)
#: The values of `health` that are no cause for concern.
CALM = ("paused", "waiting", "healthy")


def live_credentials() -> QuerySet[Credential]:
    """Return the credentials that still work: not expired, not revoked, and not an earlier STATIC_TOKEN.

    This is the SQL counterpart of `Credential.state`.
    """
    static = Q(kind=Credential.Kind.STATIC) & ~Q(digest=digest_of(get_settings().static_token.strip()))
    return Credential.objects.filter(Q(expires_at=None) | Q(expires_at__gt=now()), ~static, revoked_at=None)


def expiring_credentials() -> QuerySet[Credential]:
    return live_credentials().filter(expires_at__lt=now() + EXPIRES_SOON)


def latest_requests() -> QuerySet[Event]:
    """Return a subquery of the recent API events of the provider in `OuterRef("pk")`, newest first.

    It leaves out the refusals that are expected while a new provider is tested before a switch to it.
    """
    recent = Event.objects.filter(
        provider=OuterRef("pk"), source=Event.Source.API, created_at__gt=now() - FAILING_FOR
    )
    return recent.exclude(cause=OnTrial.cause).order_by("-created_at", "-pk")


def is_silent() -> Q:
    """Return a Q for the providers that have sent no request for unusually long.

    The queryset must have the annotation `last_contact`, which `with_health` adds.
    """
    # Okta and Ping send nothing while nothing changes, so no single time limit suits every provider.
    known = Q(last_contact__lt=Value(now(), DateTimeField()) - F("rhythm__allowed_silence"))
    return known | Q(rhythm=None, last_contact__lt=now() - UNKNOWN_RHYTHM)


def with_health(providers: QuerySet[IdentityProvider]) -> QuerySet[IdentityProvider]:
    """Annotate providers with `last_contact`, and with `health`, such as "paused", "failing" or "healthy".

    If several conditions apply, `health` is the first of them in the order below.
    """
    own = Q(provider=OuterRef("pk"))
    used = Credential.objects.filter(own, last_used_at__isnull=False).order_by("-last_used_at")
    conditions = {
        "paused": Q(enabled=False),
        "blocked": Q(removals_blocked_at__isnull=False),
        "no_credential": ~Exists(live_credentials().filter(own)),
        "failing": Q(last_outcome=Event.Outcome.REFUSED),
        "waiting": Q(last_contact__isnull=True),
        "silent": is_silent(),
        "expiring": Exists(expiring_credentials().filter(own)),
    }
    return (
        providers.annotate(last_contact=Subquery(used.values("last_used_at")[:1]))
        .alias(last_outcome=Subquery(latest_requests().values("outcome")[:1]))
        .annotate(
            health=Case(
                *(When(test, Value(name)) for name, test in conditions.items()), default=Value("healthy")
            )
        )
    )
