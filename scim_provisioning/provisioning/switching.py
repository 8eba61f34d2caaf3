"""Restrict a new provider's writes during and after a customer's switch to it.

Until the switch, the provider is on trial: its writes are refused, and its creates are only recorded to show
who would match. After the switch, it cannot by itself bring back anybody whom the earlier provider had
removed, since its data may be older.
"""

from collections.abc import Collection, Iterator
from functools import reduce
from operator import or_

from django.db.models import Q

from ..models import IdentityProvider, ProvisionedUser, TrialUser, UserEmail
from ..models.scope import owned_by
from ..protocol.errors import Conflict
from ..protocol.identity import Identity
from ..protocol.people import email_of, same_email
from ..protocol.schema import Document
from ..protocol.values import fold
from .matching import is_leaver, latest
from .refusals import LoggedRefusal
from .validation import outside_domains

MoveState = ProvisionedUser.MoveState
LEAVER_STATES = (MoveState.LEAVER, MoveState.REFUSED)
_MATCHED_BY = ("userName", "emails", "name", "displayName")


class OnTrial(LoggedRefusal):
    """The refusal of a write by a provider to which the customer has not finished switching."""

    cause = "trial"

    def __init__(self, sent: ProvisionedUser | None = None) -> None:
        detail = "This connection changes nothing until the switch to it is completed in the site's portal."
        super().__init__(Conflict(f"{detail} Finish the switch there, then provision again."))
        self.sent = sent

    def on_recorded(self, provider: IdentityProvider) -> None:
        """Save the person whom a new provider tried to create before the customer switched to it.

        They are stored as a `TrialUser`, with the existing user that they match, for the customer to review.
        """
        if (sent := self.sent) and provider.replaces_id:
            document = {name: value for name, value in sent.document.items() if name in _MATCHED_BY}
            [(match, doubt)] = match_trial_users(provider, [document])
            details = {"user_name": sent.user_name, "active": sent.active, "document": document}
            TrialUser.objects.update_or_create(
                provider=provider,
                name_key=sent.name_key,
                defaults={**details, "match": match, "doubt": doubt},
            )


class LeftBeforeSwitch(LoggedRefusal):
    """The refusal of a write that would bring back a user whom the previous provider had removed."""

    cause = "left_before_switch"

    def __init__(self, leaver: ProvisionedUser) -> None:
        detail = "The previous identity provider had removed this person. If they should have access again, "
        super().__init__(Conflict(detail + "allow that in the site's portal, then provision them again."))
        self.leaver = leaver.pk

    def on_recorded(self, provider: IdentityProvider) -> None:
        """Record that the new provider tried in vain to bring back a user whom the old provider removed.

        The portal then asks the customer whether to allow the user back.
        """
        ProvisionedUser.objects.filter(pk=self.leaver, move_state=MoveState.LEAVER).update(
            move_state=MoveState.REFUSED
        )


def _find_by_name_or_address(providers: Collection[int], sent: Collection[Document]) -> list[ProvisionedUser]:
    """Return these providers' users, live or deleted, who share a userName or email address with `sent`.

    `sent` are the SCIM documents of users that a provider has asked to create. Users who already have a
    successor are left out.
    """

    def own(column: str) -> Q:
        return reduce(or_, (owned_by(column, pk, avoid_index=True) for pk in providers), Q(pk__in=[]))

    addresses = {fold(email_of(each)) for each in sent} - {""}
    emails = UserEmail.objects.filter(own("user__provider_id"), value__in=addresses)
    with_address = list(emails.values_list("user_id", flat=True))
    same = Q(name_key__in=[fold(each["userName"]) for each in sent]) | Q(pk__in=with_address)
    return list(ProvisionedUser.objects.filter(own("provider_id"), same, successor=None))


def _best_match(known: list[ProvisionedUser], sent: Document) -> ProvisionedUser | None:
    """Return the stored user who best matches a create's document, or None.

    A live user is preferred to a deleted one, and then a match by userName to one by email address.
    """
    name = fold(sent["userName"])
    named = [each for each in known if each.name_key == name]
    addressed = [each for each in known if same_email(each.document, sent)]
    live = (each for each in (*named, *addressed) if each.live)
    return next(live, None) or latest(named or addressed)


def match_trial_users(
    provider: IdentityProvider, sent: list[Document]
) -> Iterator[tuple[ProvisionedUser | None, str]]:
    """Match the users that a new provider has sent before a switch to it with the directory's existing users.

    Yield a pair for each: the matching user or None, and the reason why the match may be wrong. That reason
    is a `TrialUser.Doubt` value, or an empty string.
    """
    siblings = IdentityProvider.objects.filter(directory=provider.directory_id).exclude(pk=provider.pk)
    known = _find_by_name_or_address(set(siblings.values_list("pk", flat=True)), sent)
    known = [user for user in known if user.live or user.provider_id == provider.replaces_id]
    known.sort(key=lambda user: user.provider_id != provider.replaces_id)
    for document in sent:
        match = _best_match(known, document)
        yield match, _reason_for_doubt(provider, match, known, document) if match and match.live else ""


def _reason_for_doubt(
    provider: IdentityProvider, match: ProvisionedUser, known: list[ProvisionedUser], sent: Document
) -> str:
    """Return why a person sent by a new provider may not be the existing user they match, or an empty string.

    The customer reviews such matches before switching to that provider.
    """
    addressed = [each for each in known if each.live and same_email(each.document, sent)]
    is_renamed = match.name_key != fold(sent["userName"])
    old, new = (Identity.of(each)._replace(external_id="") for each in (match.document, sent))
    if match.provider_id != provider.replaces_id:
        return TrialUser.Doubt.PROVIDER
    if (addressed and match not in addressed) or (is_renamed and len(addressed) > 1):
        return TrialUser.Doubt.ADDRESS
    if old.may_be_other_than(new):
        return TrialUser.Doubt.OTHER_PERSON
    if is_renamed and match.is_managed and outside_domains(provider, sent, match.document):
        return TrialUser.Doubt.DOMAIN
    return ""


def check_creates(provider: IdentityProvider, sent: list[ProvisionedUser]) -> None:
    """Refuse to create these users if a switch of identity provider forbids it.

    Raise `OnTrial` if the customer has yet to switch to this provider. After the switch, raise
    `LeftBeforeSwitch` if a create would bring back a user whom the previous provider had removed.
    """
    if provider.replaces_id:
        raise OnTrial(sent[0])
    known = (
        _find_by_name_or_address([provider.pk], [user.document for user in sent])
        if provider.has_taken_over
        else []
    )
    for user in sent if any(each.move_state in LEAVER_STATES for each in known) else ():
        if user.active and (match := _best_match(known, user.document)):
            refuse_if_left_before_switch(match)


def refuse_if_left_before_switch(user: ProvisionedUser) -> None:
    """Refuse to bring back a user whom the previous provider removed, unless the customer has allowed it."""
    if user.move_state in LEAVER_STATES and is_leaver(user):
        raise LeftBeforeSwitch(user)
