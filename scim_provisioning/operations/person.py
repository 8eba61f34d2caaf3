"""Collect the names and ids of a person to be erased, without matching others who have the same name."""

import re
from collections.abc import Iterator
from copy import copy
from datetime import datetime
from urllib.parse import unquote

import orjson
from django.db.models import Q

from ..adapter import get_adapter
from ..models import Event, FormerAccount, ProvisionedUser
from ..models.accounts import Account
from ..models.event import EventQuerySet
from ..protocol.body import lower_keys
from ..protocol.people import addresses, is_generated
from ..protocol.schema import Document
from ..protocol.values import fold

#: The resource types of events whose `resource_pk` is the primary key of a provisioned user.
USER_TYPES = ("User", "IAM User")
_QUOTED = re.compile(r""""([^"]+)"|'([^']+)'""")


class Person:
    """Everything that identifies a person whose data is being erased: users, accounts, names and ids.

    The users are one deleted user, and the previous users whose account staff had passed on to them.
    """

    def __init__(self, user: ProvisionedUser) -> None:
        self.users = [user]
        for each in self.users:
            self.users += each.predecessors.exclude(
                pk__in=[known.pk for known in self.users]
            ).select_for_update()
        former = FormerAccount.objects.filter(user__in=self.users).select_related("account")
        self.accounts: list[Account] = [each.account for each in self.users if each.account]
        # A former account that staff have enabled again is in use for something else, so it is left out.
        self.accounts += [each.account for each in former if not each.account.is_active]
        self.providers = {each.provider_id for each in self.users}
        self.since = min(each.created_at for each in self.users)
        self.until = max(each.deleted_at or each.modified_at for each in self.users)
        states = [{"id": each.scim_id, "document": each.document} for each in self.users]
        for event in self.own_events().filter(outcome=Event.Outcome.CHANGED):
            states += [state for state in (event.before, event.after) if state and "document" in state]
            self.providers |= {event.provider_id} if event.provider_id else set()
            self.since = min(self.since, event.created_at)
        documents = [state["document"] for state in states]
        #: The person's SCIM ids, case-folded like the next three sets. Display names identify nobody.
        self.ids = {fold(state["id"]) for state in states}
        self.external_ids = {fold(each["externalId"]) for each in documents if each.get("externalId")}
        self.addresses = {fold(address) for each in documents for address in addresses(each)}
        self.names = self.addresses | {fold(each["userName"]) for each in documents}
        self.logins = {self._login(each) for each in documents} | {a.get_username() for a in self.accounts}
        same = Q(name_key__in=self.names) | Q(email_keys__value__in=self.names)
        same |= Q(external_id__in=[each["externalId"] for each in documents if each.get("externalId")])
        others = ProvisionedUser.objects.filter(same, provider__in=self.providers)
        self._users_with_same_name = list(others.exclude(pk__in=[each.pk for each in self.users]).distinct())

    def _login(self, document: Document) -> str:
        """Return the login name that the adapter would give the person for one version of their SCIM data."""
        earlier = copy(self.users[0])
        earlier.set_document(document)
        return get_adapter().get_login(earlier)

    def own_events(self) -> EventQuerySet:
        """Return the activity log's events about any user who is the person being erased."""
        return Event.objects.filter(
            resource_type__in=USER_TYPES, resource_pk__in=[str(u.pk) for u in self.users]
        )

    def identifiers_at(self, moment: datetime | None) -> set[str]:
        """Return the case-folded ids and names that meant the person being erased at the given time.

        A name that another user had then is left out. If `moment` is None, every name that another user has
        is left out.
        """
        identifiers = self.ids | self.names | self.external_ids
        for other in self._users_with_same_name:
            if moment is None or self._other_had_name(other, moment):
                identifiers -= {
                    other.name_key,
                    fold(other.external_id or ""),
                    *map(fold, addresses(other.document)),
                }
        return identifiers

    def shared_logins(self) -> set[str]:
        """Return those login names of the person being erased that another user has, or has had."""
        return {
            login
            for login in self.logins
            if fold(login) in self.identifiers_at(self.since) - self.identifiers_at(None)
        }

    def _other_had_name(self, other: ProvisionedUser, moment: datetime) -> bool:
        """Return whether, at the given time, a reused name meant `other` and not the erased person."""
        if moment > self.until:
            return other.deleted_at is None or other.deleted_at >= moment
        return moment < self.since and other.created_at <= moment <= (other.deleted_at or moment)

    def is_subject_of(self, event: Event) -> bool:
        """Return whether a refused request to create a user was for the person being erased.

        Such an event points at no user, so the names and ids in the request are compared.
        """
        sent = lower_keys((event.after or {}).get("document") or _request_body(event))
        external_id = fold(str(sent.get("externalid") or ""))
        identifiers = self.identifiers_at(event.created_at)
        if external_id in identifiers and is_generated(external_id):
            return True
        emails = set(_folded_strings(sent.get("emails")))
        differs = bool(external_id and self.external_ids and external_id not in self.external_ids) or bool(
            self.addresses and any("@" in each for each in emails) and not emails & self.addresses
        )
        # A create that was refused while this person had the name reveals that name, whoever it was for.
        during = self.since <= event.created_at <= self.until and not event.review
        return fold(event.label) in identifiers & self.names and (during or not differs)

    def is_mentioned_in(self, event: Event) -> bool:
        """Return whether an event contains an id or name that the person being erased had at its time."""
        path = unquote(event.request.partition("\n")[0])
        texts = [path.rpartition("/")[2], event.label.partition(" \N{RIGHTWARDS ARROW} ")[0], event.reason]
        skipped = (event.notes or {}).get("skipped")
        identifiers = self.identifiers_at(event.created_at)
        return not identifiers.isdisjoint(
            _folded_strings([texts, _request_body(event), event.before, event.after, skipped])
        )

    def is_identified_by_request(self, event: Event) -> bool:
        """Return whether the request or error text in another user's event names the erased person."""
        return self.is_named_in([_request_body(event), event.reason, (event.notes or {}).get("released")])

    def is_named_in(self, value: object) -> bool:
        """Return whether a JSON value contains an id or email address unique to the erased person."""
        identifiers = {
            each
            for each in self.identifiers_at(None)
            if not each.isdigit() and ("@" in each or each not in self.names)
        }
        return not identifiers.isdisjoint(_folded_strings(value))


def _request_body(event: Event) -> Document:
    """Return the request body that was logged with an event, as a dictionary."""
    body = orjson.loads(event.request.partition("\n")[2] or "{}")
    # A long body is logged truncated, as a single JSON string.
    return body if isinstance(body, dict) else {"start": body}


def _folded_strings(value: object) -> Iterator[str]:
    """Yield each string in a JSON value, and each value that is quoted within such a string, case-folded."""
    if isinstance(value, str):
        yield fold(value.strip())
        yield from (fold(double or single) for double, single in _QUOTED.findall(value))
        yield fold(value.rpartition(" ")[2]) if " eq " in value else ""
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _folded_strings(item)
