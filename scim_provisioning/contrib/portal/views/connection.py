"""Views for choosing and connecting an identity provider, and managing its credentials and alerts."""

from collections.abc import Callable

from django import forms
from django.db.models import Exists, OuterRef, Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from ....models import BlockedRemoval, Credential, IdentityProvider, ProvisionedGroup, ProvisionedUser
from ....operations import existing_people, providers
from ....operations.advice import with_retry_advice
from ....operations.health import with_health
from ....pages.connecting import connection_context, connection_status, pausing_advice
from ....provisioning.actor import Actor
from .. import after_switch, connections
from ..contacts import PortalContacts, set_contact
from ..forms import ContactForm, FederationForm, KindForm, TokenForm
from ..visitors import Visitor
from .base import READ, WRITE, directory_page, posted_data, redirect_to, render_page, submit, url
from .roles import lost_role
from .seats import seat_summary


def _providers(visitor: Visitor) -> list[IdentityProvider]:
    """Return the directory's providers, annotated with their health, with paused ones last.

    A paused provider is omitted if it has no users left after a switch to a newer provider.
    """
    rows = with_health(visitor.directory.providers.order_by("-enabled", "pk"))
    has_users = Exists(ProvisionedUser.objects.filter(provider=OuterRef("pk"), live=True))
    has_successor = Exists(visitor.directory.providers.filter(has_taken_over=True, pk__gt=OuterRef("pk")))
    return list(rows.exclude(Q(enabled=False), ~has_users, has_successor))


def get_provider_or_404(visitor: Visitor, pk: int) -> IdentityProvider:
    """Return the provider with this primary key in the visitor's directory, or raise `Http404`."""
    return get_object_or_404(visitor.directory.providers, pk=pk)


def _existing_people_context(visitor: Visitor) -> dict[str, object]:
    """Return the template context about the tenant's existing accounts that no provider has sent.

    Before the first sync it forecasts how many will become each kind of user, such as managed or invited.
    Afterwards it has only their number.
    """
    if (people := existing_people.not_sent(visitor.directory)) is None:
        return {}
    if ProvisionedUser.objects.in_directory(visitor.directory).exists():
        return {"not_sent_count": people.count()}
    return {"forecast": existing_people.forecast(visitor.directory)}


def _count_pending_review(provider: IdentityProvider) -> dict[str, int]:
    """Return how many users and groups the customer must review after a switch to this provider, by list."""
    return {name: rows.count() for name, rows in after_switch.pending_review(provider).items()}


@directory_page(READ)
def connection(request: HttpRequest, visitor: Visitor, pk: int | None = None) -> HttpResponse:
    """Show a provider's Connection page, or redirect to the choice of identity provider if none is set up."""
    own = _providers(visitor)
    if pk is None and connections.may_choose_kind(own) and not any(each.credentials.exists() for each in own):
        return redirect_to(visitor, "choose")
    return _render_connection(request, visitor, own[0].pk if pk is None else pk, own)


def _render_connection(
    request: HttpRequest,
    visitor: Visitor,
    pk: int,
    own: list[IdentityProvider],
    issued: Credential | None = None,
    secret: str = "",
) -> HttpResponse:
    """Render the Connection page of one of the given providers, with any newly issued secret."""
    if (provider := next((each for each in own if each.pk == pk), None)) is None:
        raise Http404
    return render_page(
        request,
        visitor,
        "connection",
        _("Connection"),
        providers=own,
        contact=PortalContacts().address(visitor.directory),
        may_choose=connections.may_choose_kind(own),
        paused_by_site=connections.is_paused_by_site(provider),
        is_reserved=connections.is_reserved(provider),
        waiting_count=BlockedRemoval.objects.waiting().filter(provider=provider).count(),
        user_count=ProvisionedUser.objects.visible_to(provider).count(),
        **_existing_people_context(visitor),
        is_switching=any(each.replaces_id == provider.pk for each in own),
        after_switch=provider.has_taken_over and _count_pending_review(provider),
        lost_role=lost_role(visitor.directory),
        seats=seat_summary(visitor.directory),
        group_count=ProvisionedGroup.objects.visible_in(visitor.directory).count(),
        **connection_context(request, provider, url(visitor, "status", pk), issued, secret),
    )


def render_new_credential(
    request: HttpRequest, visitor: Visitor, credential: Credential, secret: str
) -> HttpResponse:
    """Render the Connection page with a new credential's secret, which is shown only this once."""
    return _render_connection(
        request, visitor, credential.provider_id, _providers(visitor), credential, secret
    )


@directory_page(WRITE)
def choose(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """Let the customer choose their kind of identity provider, then show its set-up steps and a token."""
    if request.method != "POST" and not connections.may_choose_kind(_providers(visitor)):
        return redirect_to(visitor, "connection")
    form, directory = KindForm(posted_data(request)), visitor.directory
    if done := submit(
        visitor, form, lambda actor: connections.connect(actor, directory, form.cleaned_data["kind"])
    ):
        return render_new_credential(request, visitor, *done[0])
    return render_page(
        request,
        visitor,
        "choose",
        _("Connect your identity provider"),
        form=form,
        **_existing_people_context(visitor),
    )


@directory_page(READ)
def status(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Return JSON that says whether the provider has connected, for the Connection page to poll."""
    return connection_status(request, get_provider_or_404(visitor, pk))


@directory_page(WRITE)
def token(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Show the form for a new token, or issue the token and show its secret."""
    provider, form = get_provider_or_404(visitor, pk), TokenForm(posted_data(request))
    if done := submit(
        visitor, form, lambda actor: connections.issue_token(actor, provider, form.expires_at())
    ):
        return render_new_credential(request, visitor, *done[0])
    intro = _(
        "To replace a token without interrupting provisioning, create the new token, enter it in your "
        "identity provider, and then revoke the old one."
    )
    back = url(visitor, "provider", pk)
    return render_page(
        request,
        visitor,
        "form",
        _("Create a token"),
        form=form,
        intro=with_retry_advice(intro),
        submit=_("Create token"),
        back=back,
    )


def _confirm(
    request: HttpRequest,
    visitor: Visitor,
    pk: int,
    write: Callable[[Actor], object],
    done: str,
    *,
    form: forms.Form | None = None,
    title: str,
    **texts: object,
) -> HttpResponse:
    """Show a confirmation form. On a valid POST, run `write` and redirect to the provider's page."""
    form = forms.Form(posted_data(request)) if form is None else form
    if submit(visitor, form, write):
        return redirect_to(visitor, "provider", pk, done=done)
    return render_page(request, visitor, "form", title, form=form, back=url(visitor, "provider", pk), **texts)


@directory_page(WRITE)
def federate(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Show and process the form that lets the provider authenticate as an Entra ID workload identity."""
    provider, form = get_provider_or_404(visitor, pk), FederationForm(posted_data(request))
    return _confirm(
        request,
        visitor,
        pk,
        lambda actor: connections.federate(actor, provider, **form.cleaned_data),
        "federated",
        form=form,
        title=_("Set up workload identity federation"),
        intro=_(
            "Workload identity federation lets Entra ID connect without a secret token. In Entra ID, choose "
            "**Workload Identity Federation** as the authentication method, if it is offered for your "
            "application, then **Select Workload Identity**. Copy the values that it shows into this form."
        ),
        submit=_("Trust this workload identity"),
    )


@directory_page(WRITE)
def revoke(request: HttpRequest, visitor: Visitor, pk: int, credential: int) -> HttpResponse:
    """Ask for confirmation, then revoke one of the provider's credentials."""
    # The static token comes from the site's settings, so a customer cannot revoke it.
    own = get_provider_or_404(visitor, pk).credentials.exclude(kind=Credential.Kind.STATIC)
    row = get_object_or_404(own, pk=credential)
    return _confirm(
        request,
        visitor,
        pk,
        lambda actor: providers.revoke(actor, Credential.objects.get_for_update(row.pk)),
        "revoked",
        title=_("Revoke %(name)s") % {"name": row.prefix},
        intro=_(
            "Once revoked, this credential stops working immediately, and so does every access token issued "
            "for it. This cannot be undone."
        ),
        submit=_("Revoke credential"),
        danger=True,
    )


@directory_page(WRITE)
def pause(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Ask for confirmation, then pause the provider."""
    provider = get_provider_or_404(visitor, pk)
    return _confirm(
        request,
        visitor,
        pk,
        lambda actor: connections.set_paused(actor, provider, paused=True),
        "paused",
        title=_("Pause provisioning"),
        intro=_(
            "Until you resume, this site refuses every request from your identity provider. Users that you "
            "deactivate during the pause keep their access, until your identity provider retries the "
            "deactivation or support applies it."
        ),
        note=pausing_advice(provider.kind),
        submit=_("Pause provisioning"),
        danger=True,
    )


@directory_page(WRITE)
def resume(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Ask for confirmation, then resume the provider."""
    provider = get_provider_or_404(visitor, pk)
    return _confirm(
        request,
        visitor,
        pk,
        lambda actor: connections.set_paused(actor, provider, paused=False),
        "resumed",
        title=_("Resume provisioning"),
        intro=_(
            "This site will accept requests from your identity provider again. After you resume, retry the "
            "requests that failed during the pause."
        ),
        note=pausing_advice(provider.kind),
        submit=_("Resume provisioning"),
    )


@directory_page(WRITE)
def alerts(request: HttpRequest, visitor: Visitor) -> HttpResponse:
    """Show and process the form for the email address that gets the directory's alerts."""
    directory, origin = visitor.directory, f"{request.scheme}://{request.get_host()}"
    form = ContactForm(posted_data(request), initial={"contact": PortalContacts().address(directory)})
    if submit(
        visitor, form, lambda actor: set_contact(actor, directory, form.cleaned_data["contact"], origin)
    ):
        return redirect_to(visitor, "connection", done="contact")
    intro = _(
        "This address gets an email when a token is about to expire, when your identity provider stops "
        "sending requests or its requests fail, when a deactivation or other removal is blocked, when a user "
        "cannot be added, and when nobody is left with your organisation's highest role. Use a shared "
        "mailbox if you can."
    )
    back = url(visitor, "connection")
    return render_page(
        request,
        visitor,
        "form",
        _("Email alerts"),
        form=form,
        intro=intro,
        submit=_("Save email address"),
        back=back,
    )
