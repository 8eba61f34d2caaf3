"""Views that guide a customer through a switch to another identity provider."""

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ....models import IdentityProvider, ProvisionedGroup
from ....operations.jobs import run_job
from ....pages.inputs import is_integer_pk
from .. import after_switch, switches
from ..forms import KindForm
from ..visitors import Visitor
from .base import (
    PAGE_SIZE,
    READ,
    WRITE,
    directory_page,
    paged,
    posted_data,
    redirect_to,
    render_page,
    submit,
    url,
)
from .connection import get_provider_or_404, render_new_credential

#: The label and the explanation of each list in `switches.trial_results`.
_LISTS = {
    "matched": (
        gettext_lazy("Matched users"),
        gettext_lazy(
            "These users keep their accounts, groups and roles. If the new identity provider has a different "
            "user name for one of them, the user name is updated."
        ),
    ),
    "doubtful": (
        gettext_lazy("Uncertain user matches"),
        gettext_lazy(
            "These users could get somebody else's account, or a second account. Correct or unassign them in "
            "the new identity provider, then clear the match results and restart provisioning."
        ),
    ),
    "new": (
        gettext_lazy("Users who will be added"),
        gettext_lazy(
            "These users match no existing user by user name or email address, and will be added after the "
            "switch. If one of them already has an account, correct the attribute mappings first, or they "
            "will get a second one."
        ),
    ),
    "unsent": (
        gettext_lazy("Existing users not sent by new provider"),
        gettext_lazy(
            "The new identity provider has not tried to provision these existing users. They keep their "
            "access, but it cannot deactivate them until it provisions them. Assign them in the new identity "
            "provider."
        ),
    ),
    "inactive": (
        gettext_lazy("Users who will lose access"),
        gettext_lazy(
            "These users have access now, but are inactive in the new identity provider. They lose access "
            "when it provisions them after the switch."
        ),
    ),
    "leavers": (
        gettext_lazy("Previously removed users"),
        gettext_lazy(
            "Your current identity provider has deactivated or deleted these users, but they are active in "
            "the new one. Unassign them in the new identity provider. After the switch, it cannot add or "
            "reactivate them unless you allow it."
        ),
    ),
}
#: For each list of `after_switch.pending_review`, the function that its button runs and its success message.
_DECISIONS = {
    "users": (after_switch.deactivate, "deactivated"),
    "groups": (after_switch.remove_unsent_members, "removed"),
    "leavers": (after_switch.allow_return, "allowed"),
}
#: The most members that the page names for each group.
_MAX_NAMES_SHOWN = 10


@directory_page(WRITE)
def begin(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Let the customer choose the new identity provider, then create its connection and show its token."""
    source, form = get_provider_or_404(visitor, pk), KindForm(posted_data(request))
    if request.method != "POST" and (trial := visitor.directory.providers.exclude(replaces=None).first()):
        return redirect_to(visitor, "switch_review", trial.pk)
    if done := submit(visitor, form, lambda actor: switches.begin(actor, source, form.cleaned_data["kind"])):
        return render_new_credential(request, visitor, *done[0])
    title, obstacle = _("Switch to another identity provider"), switches.staff_only_reason(source)
    return render_page(request, visitor, "switch", title, form=form, provider=source, obstacle=obstacle)


@directory_page(READ)
def review(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Show, during a switch of provider, how the users that the new one has sent match the existing users."""
    target = get_provider_or_404(visitor, pk)
    if target.replaces is None or switches.get_move_job(target):
        return redirect_to(visitor, "switch_result", pk)
    results, chosen = switches.trial_results(target), request.GET.get("show", "")
    chosen = chosen if chosen in results else "matched"
    return render_page(
        request,
        visitor,
        "switch_review",
        _("Review user matches"),
        provider=target,
        lists=[(name, _LISTS[name][0], rows.count()) for name, rows in results.items()],
        chosen=chosen,
        meaning=_LISTS[chosen][1],
        page=paged(request, results[chosen].order_by("name_key")),
        obstacle=switches.cannot_finish_reason(target.replaces, target),
    )


@directory_page(WRITE)
def finish(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Ask for confirmation, then complete a switch to a new identity provider and start moving users to it.

    The request runs the job that moves them for a few seconds only, and leaves any rest for later.
    """
    target, form = get_provider_or_404(visitor, pk), forms.Form(posted_data(request))
    if done := submit(visitor, form, lambda actor: switches.finish(actor, target)):
        run_job(done[0], briefly=True)
    if done or (source := target.replaces) is None:
        return redirect_to(visitor, "switch_result", pk)
    intro = _(
        "Completing the switch revokes the tokens for %(old)s, and moves its users and groups to %(new)s. "
        "Every user keeps their access and their role. To go back, you would have to start another switch."
    )
    return render_page(
        request,
        visitor,
        "form",
        _("Complete the provider switch"),
        form=form,
        intro=intro % {"old": source.get_kind_display(), "new": target.get_kind_display()},
        submit=_("Complete the provider switch"),
        back=url(visitor, "switch_review", pk),
    )


@directory_page(WRITE)
def clear(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Ask for confirmation, then clear the preview of how a new provider's users match the existing ones.

    The preview is built up during a switch of identity provider. No real user changes.
    """
    target, form = get_provider_or_404(visitor, pk), forms.Form(posted_data(request))
    if submit(visitor, form, lambda actor: switches.clear_trial(actor, target)):
        return redirect_to(visitor, "switch_review", pk)
    intro = _(
        "The match results include every user that the new identity provider has tried to create, even those "
        "that you have since corrected or unassigned. After you change its assignments or attribute "
        "mappings, clear the results and restart provisioning there."
    )
    texts = {
        "intro": intro,
        "submit": _("Clear user match results"),
        "back": url(visitor, "switch_review", pk),
    }
    return render_page(request, visitor, "form", _("Clear user match results"), form=form, **texts)


@directory_page(WRITE)
def cancel(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """Ask for confirmation, then cancel a switch of identity provider and delete the new provider."""
    target, form = get_provider_or_404(visitor, pk), forms.Form(posted_data(request))
    if target.replaces_id is None:
        return redirect_to(visitor, "provider", pk)
    if submit(visitor, form, lambda actor: switches.cancel(actor, target)):
        return redirect_to(visitor, "connection", done="cancelled")
    intro = _(
        "Cancelling the switch deletes the new connection and its tokens. Your current identity provider "
        "keeps provisioning as before."
    )
    texts = {
        "intro": intro,
        "submit": _("Delete the new connection"),
        "back": url(visitor, "switch_review", pk),
    }
    return render_page(
        request, visitor, "form", _("Cancel the provider switch"), form=form, danger=True, **texts
    )


@directory_page(WRITE)
def result(request: HttpRequest, visitor: Visitor, pk: int) -> HttpResponse:
    """List what needs review after a switch of provider, and on a POST act on the selected users or groups.

    Users that the new provider has never sent can be deactivated, and group members that it has never sent
    can be removed. Previously removed users that it tried to add or reactivate can be allowed back.
    """
    target, form = get_provider_or_404(visitor, pk), forms.Form(posted_data(request))
    if target.replaces_id:
        return _render_progress(request, visitor, target)
    chosen = request.GET.get("show", "")
    chosen = chosen if chosen in _DECISIONS else "users"
    pks = [int(each) for each in request.POST.getlist("chosen")[:PAGE_SIZE] if is_integer_pk(each)]
    if form.is_bound and not pks:
        form.add_error(None, _("Select at least one user or group."))
    write, done = _DECISIONS[chosen]
    if submit(visitor, form, lambda actor: write(actor, target, pks)):
        return HttpResponseRedirect(f"{url(visitor, 'switch_result', pk)}?show={chosen}&done={done}")
    lists = after_switch.pending_review(target)
    page = paged(request, lists[chosen].defer("document", "search").order_by("name_key", "pk"))
    return render_page(
        request,
        visitor,
        "switch_result",
        _("Review after switching identity provider"),
        provider=target,
        form=form,
        chosen=chosen,
        counts={name: rows.count() for name, rows in lists.items()},
        page=page,
        groups=[
            (group, *after_switch.unsent_names(target, group, _MAX_NAMES_SHOWN))
            for group in page
            if isinstance(group, ProvisionedGroup)
        ],
    )


def _render_progress(request: HttpRequest, visitor: Visitor, target: IdentityProvider) -> HttpResponse:
    """Show the progress of a switch of provider whose users could not all be moved within one request."""
    if target.replaces is None or switches.get_move_job(target) is None:
        return redirect_to(visitor, "switch_review", target.pk)
    counts = {"moved": target.users.count(), "left": target.replaces.users.filter(erased_at=None).count()}
    return render_page(
        request,
        visitor,
        "switch_moving",
        _("Moving users to the new identity provider"),
        provider=target,
        **counts,
    )
