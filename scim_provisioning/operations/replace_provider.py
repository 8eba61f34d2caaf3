"""Replace one provider with another of the same directory, moving its users, groups and review items."""

from collections.abc import Iterator
from copy import copy
from functools import partial

from django.core.exceptions import ValidationError
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from ..access import hooks
from ..db.database import BATCH, in_batches
from ..db.transactions import atomically
from ..models import (
    BlockedRemoval,
    Event,
    IdentityProvider,
    Job,
    Membership,
    ProvisionedUser,
    RoleMapping,
    TrialUser,
)
from ..provisioning import users
from ..provisioning.actor import Actor
from ..provisioning.events import record
from ..provisioning.switching import match_trial_users
from ..provisioning.work import unit_of_work
from .moves import move_all
from .prune import prune
from .role_mappings import delete_mapping, save_mapping
from .steps import BatchRunner, Step, begin_job

MoveState = ProvisionedUser.MoveState


@unit_of_work()
def begin_move(actor: Actor, source: IdentityProvider, target: IdentityProvider) -> Job:
    """Return the job that moves a provider's users, groups and mappings to another, creating it if needed.

    Raise ValidationError unless they are two providers of one directory in which no other move is under way.
    """
    current = IdentityProvider.objects.in_bulk([source.pk, target.pk])
    if len(current) != 2 or current[source.pk].directory_id != current[target.pk].directory_id:
        raise ValidationError(_("To move users, choose two different providers of the same directory."))
    ends = {"source": source.pk, "target": target.pk}
    moves = Job.objects.filter(directory=source.directory_id, kind=Job.Kind.MOVE_USERS)
    for job in moves:
        if ends.items() <= job.arguments.items():
            return job
        raise ValidationError(
            _(
                "The users cannot be moved yet, because another move between this directory's providers is "
                "not finished. Finish that one first."
            )
        )
    states = {"before": {"provider": source.slug}, "after": {"provider": target.slug}}
    record(actor, Event.Action.MOVE, target, "Provider", target, **states)
    return begin_job(actor, source.directory, Job.Kind.MOVE_USERS, **ends)


def replace_provider(actor: Actor, job: Job) -> Iterator[Step]:
    """Move a provider's users, groups, mappings and review items to another provider, as a job.

    Yield a progress `Step` after each transaction. If a customer is switching identity providers, this also
    completes the switch: users get the userNames that the new provider sent while it was being tested, and it
    starts to provision for real.
    """
    providers = IdentityProvider.objects.in_bulk([job.arguments["source"], job.arguments["target"]])
    if len(providers) != 2:  # Staff have deleted one of the providers, so it had no users or groups.
        return
    source, target = providers[job.arguments["source"]], providers[job.arguments["target"]]
    is_switch = target.replaces_id == source.pk
    atomically(partial(_copy_mappings, actor, source, target))
    if is_switch and not job.arguments.get("is_prepared"):
        _rematch_trial_users(target)
        yield from _mark_before_switch(source)
        job.arguments["is_prepared"] = True
        Job.objects.filter(pk=job.pk).update(arguments=job.arguments)
    yield from move_all(actor, source, target, job.position)
    while group_pks := list(source.groups.values_list("pk", flat=True)[:BATCH]):
        atomically(partial(source.groups.filter(pk__in=group_pks).update, provider=target))
        yield Step()
    for events in in_batches(source.events.exclude(review=None).exclude(outcome=Event.Outcome.CHANGED)):
        atomically(partial(_hand_over_refusals, events, target))
        yield Step()
    atomically(partial(_hand_over_rest, actor, source, target))
    if is_switch:
        target.nestings.update(is_unsent=True)
        yield from _rename_matches(actor, target)
        yield from (Step() for _count in prune(target.trial_users.all()))
        IdentityProvider.objects.filter(pk=target.pk).update(replaces=None, has_taken_over=True)


@unit_of_work()
def _copy_mappings(actor: Actor, source: IdentityProvider, target: IdentityProvider) -> None:
    """Copy the old provider's role mappings to the new one, so that no user loses a right by moving."""

    def signature(mapping: RoleMapping) -> tuple[object, ...]:
        """Return the values by which two mappings count as the same."""
        return mapping.origin, mapping.role_name, mapping.grants_staff, set(mapping.auth_groups.all())

    hooks.provider_replacing.send(IdentityProvider, source=source, target=target)
    present = [signature(mapping) for mapping in target.mappings.all()]
    for mapping in source.mappings.order_by("pk"):
        if signature(mapping) not in present:
            twin = copy(mapping.child or mapping)
            twin.pk = twin.id = None
            twin.provider, twin._state.adding = target, True
            save_mapping(actor, twin, mapping.auth_groups.all())


def leavers(provider: IdentityProvider | int) -> QuerySet[ProvisionedUser]:
    """Return the provider's users who are deleted, deactivated or on hold, or whose removal is blocked."""
    blocked = BlockedRemoval.objects.of_logins().filter(user=OuterRef("pk"))
    is_out = Q(live=None) | Q(active=False) | Q(on_hold=True) | Exists(blocked)
    return ProvisionedUser.objects.of(provider).filter(is_out, erased_at=None)


def _mark_before_switch(source: IdentityProvider) -> Iterator[Step]:
    """Before a switch of identity provider, flag the old provider's removed users and its memberships.

    The users are flagged as leavers, and the memberships as not yet sent by the new provider. Yield an empty
    `Step` after each transaction.
    """
    memberships = Membership.objects.of(source).filter(live=True, is_unsent=None)
    for rows, mark in (
        (leavers(source).exclude(move_state=MoveState.LEAVER), {"move_state": MoveState.LEAVER}),
        (memberships, {"is_unsent": True}),
    ):
        for batch in in_batches(rows.only("pk")):
            atomically(partial(rows.model.objects.filter(pk__in=[row.pk for row in batch]).update, **mark))
            yield Step()


def _rematch_trial_users(target: IdentityProvider) -> None:
    """Before a switch of identity provider, match the users that the new one sent to existing users again.

    Only those with no match, or whose match has another userName, are tried. The old provider has gone on
    changing its users while the new one was being tested.
    """
    unsettled = Q(match=None) | ~Q(name_key=F("match__name_key"))
    for batch in in_batches(target.trial_users.filter(unsettled), 100):
        matches = match_trial_users(target, [row.document for row in batch])
        for row, (match, doubt) in zip(batch, matches, strict=True):
            if (row.match_id, row.doubt) != (match and match.pk, doubt):
                TrialUser.objects.filter(pk=row.pk).update(match=match, doubt=doubt)


def _hand_over_refusals(events: list[Event], target: IdentityProvider) -> None:
    """Reassign refused requests in the review queue to the provider that replaces theirs.

    A refused user create loses its externalId, which only the old provider knows.
    """
    for event in events:
        if event.resource_type == "User" and event.after and not event.resource_pk:
            event.after["document"].pop("externalId", None)
        event.provider = target
        event.save(update_fields=["provider", "after"])


@unit_of_work()
def _hand_over_rest(actor: Actor, source: IdentityProvider, target: IdentityProvider) -> None:
    """Finish replacing a provider: move its erased users and leftover blocked removals to the new one.

    The old provider's mappings are deleted if it has no users left, and its mass-removal block is lifted if
    it has no blocked removals left.
    """
    kinds = (BlockedRemoval.Kind.APP, BlockedRemoval.Kind.RENAME)
    source.blocked_removals.filter(user=None, kind__in=kinds).update(provider=target)
    source.users.exclude(erased_at=None).update(provider=target)
    if not source.blocked_removals.waiting().exists():
        IdentityProvider.objects.filter(pk=source.pk).update(removals_blocked_at=None)
    # If the old mappings stayed, another run would copy back any that staff delete from the new provider.
    for mapping in source.mappings.all() if not source.users.exists() else ():
        delete_mapping(actor, mapping)


def _rename_matches(actor: Actor, target: IdentityProvider) -> Iterator[Step]:
    """After a switch of identity provider, give users the userNames that the new provider sent for them.

    Users who are removed or locked, or who were not matched with certainty, keep their userName. Yield a
    `Step`, with any refusal, after each transaction.
    """
    certain = target.trial_users.with_doubts().filter(is_doubtful=False)  # type: ignore[misc]
    renamed = certain.filter(match__live=True, match__locked_at=None).exclude(name_key=F("match__name_key"))

    def write(matches: list[ProvisionedUser]) -> None:
        names = dict(renamed.filter(match__in=matches).values_list("match", "user_name"))
        for user in matches:
            users.update_user(actor, user, {**user.document, "userName": names[user.pk]})

    matches = target.users.filter(pk__in=renamed.values("match"), move_state=MoveState.UNSENT)
    for step in BatchRunner(actor, Event.Action.UPDATE, matches, write, batch_size=20).steps():
        yield Step(refusal=step.refusal)
