"""Random steps of providers, staff and the site's own code. Each notes in the ledger what was said."""

import random
from collections import Counter
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta

from django.contrib.messages import SUCCESS, get_messages
from django.core.management import CommandError
from django.db import OperationalError
from django.db.models.signals import post_save

from scim_provisioning import tenants
from tests.support import Account, admin_url, command, op, refs

from .judge import Judge, Taken, sourced
from .ledger import Ledger
from .world import CUSTOMER_OF, GROUPS, ROLES, SITE_ADMIN, STAFF

REQUESTS = {"set_active": 7, "put_user": 2, "delete_user": 3, "create_user": 4, "change_role": 5}
REQUESTS |= {
    "add": 10,
    "remove": 7,
    "replace": 2,
    "delete_group": 3,
    "repeat": 10,
    "take_back": 5,
    "meddle": 1,
}
ACTIONS = {"undo": 14, "pause": 3, "guard": 1, "lock": 3, "release": 1, "restore": 4, "move": 3, "settle": 4}
ACTIONS |= {"take": 5, "give": 1, "regrant": 1, "let_in": 1, "stale_save": 4, "slip": 1, "repair": 1}
FAULT = op("replace", "no[such", "path")


@dataclass
class Step:
    text: str
    #: The customers whose state it may change.
    customers: set
    is_providers_word: bool = False
    #: The steps that it has undone, if those are the latest and it skipped nothing.
    wholly_undone: tuple = ()


@dataclass
class Request:
    provider: str
    method: str
    #: A person or a group.
    about: str
    body: dict | None = None
    #: The subjects that it calls in, if it is accepted, and out, whatever becomes of it.
    ins: list = field(default_factory=list)
    outs: list = field(default_factory=list)


class History:
    def __init__(self, seed, world, clock, start):
        self.chance, self.world, self.clock, self.start = random.Random(seed), world, clock, start
        self.ledger, self.sight = Ledger(), world.look()
        self.judge, self.seen = Judge(self.ledger), Counter()
        #: The steps so far, the arguments of the requests among them, and accounts that were loaded earlier.
        self.texts, self.sent, self.loaded = [], [], []
        #: The provider and the step of each request that changed what can be seen.
        self.changes = []
        for name in world.users:
            self.ledger.overrule(("login", name))

    def take_step(self, kind=None):
        self.ledger.step += 1
        self.clock.move_to(self._time_of(self.ledger.step))
        weights, step = REQUESTS | ACTIONS, None
        while step is None:
            [chosen] = [kind] if kind else self.chance.choices(list(weights), list(weights.values()))
            with self._failing_receiver(chosen) as note:
                step = getattr(self, chosen)()
                step = self._send(step) if isinstance(step, Request) else step
        self.texts.append(f"{self.ledger.step}. {step.text}{note}")
        if self.ledger.step - 1 in self.judge.let_in.values():
            command("scim_maintain")
            step.customers = set(GROUPS)
        before, self.sight = self.sight, self.world.look()
        self.seen[chosen] += self.sight != before
        if chosen in REQUESTS and self.sight != before:
            self.changes.append((step.text.partition(":")[0], self.ledger.step))
        self.judge.check(before, self.sight, step)

    def _time_of(self, step):
        return self.start + timedelta(minutes=step)

    @contextmanager
    def _failing_receiver(self, kind):
        error = self.chance.choice([RuntimeError, OperationalError])

        def receiver(**kwargs):
            raise error("The site has failed.")

        fails = kind in (*REQUESTS, "lock", "settle") and self.sometimes(0.08)
        if fails:
            post_save.connect(receiver, Account)
        yield f", with a receiver that raises {error.__name__}" if fails else ""
        post_save.disconnect(receiver, Account)

    def sometimes(self, share=0.5):
        return self.chance.random() < share

    def person(self, suits=lambda person: True):
        names = [name for name, person in self.sight.people.items() if suits(person)]
        return self.chance.choice(sorted(names)) if names else None

    def people_of(self, provider):
        return sorted(name for name, person in self.sight.people.items() if person.provider == provider)

    def customer_of(self, name):
        return CUSTOMER_OF[self.sight.people[name].provider]

    # Providers

    def _send(self, request):
        idp, method, body = self.world.idps[request.provider], request.method, request.body
        if request.about in self.world.groups:
            path = f"/Groups/{self.world.groups[request.about].scim_id}"
        else:
            path = "/Users" + ("" if method == "POST" else f"/{self.sight.people[request.about].scim_id}")
        if is_faulty := method != "DELETE" and self.sometimes(0.15):
            fault = {"Operations": [*body["Operations"], FAULT]} if method == "PATCH" else {"name": 5}
            body = body | fault
        if self.sometimes(0.15):
            reply = idp.post("/Bulk", {"Operations": [{"method": method, "path": path, "data": body}]})
            status = (
                int(reply.json()["Operations"][0]["status"])
                if reply.status_code == 200
                else reply.status_code
            )
        else:
            status = idp.request(method, path, body).status_code
        self.seen[status] += 1
        # A create that is refused has no subject.
        for subject in request.outs if status < 300 or method != "POST" else ():
            self.ledger.say(request.provider, subject, False)
        for subject in request.ins if status < 300 else ():
            self.ledger.say(request.provider, subject, True)
        text = f"{request.provider}: {method} {request.about}, in {request.ins}, out {request.outs}"
        return Step(f"{text}{', faulty' * is_faulty}: {status}", {CUSTOMER_OF[request.provider]}, True)

    def _remember(self, build, *arguments):
        self.sent.append((build, arguments))
        return build(*arguments)

    def repeat(self):
        """Send an earlier request again, mostly a recent one, under the current ids."""
        if self.sent:
            build, arguments = self.chance.choice(self.sent[-2:] if self.sometimes(0.7) else self.sent)
            return build(*arguments)

    def _about_user(self, name, method, body, said):
        request = Request(self.sight.people[name].provider, method, name, body)
        for subject, is_in in said.items():
            (request.ins if is_in else request.outs).append((subject[0], name, *subject[1:]))
        return request

    def set_active(self):
        active = self.sometimes(0.4)
        body = {"Operations": [op("replace", "active", active)]}
        return self._remember(self._about_user, self.person(), "PATCH", body, {("login",): active})

    def change_role(self):
        role, verb = self.chance.choice(ROLES), self.chance.choice(["add", "remove"])
        body, said = {"Operations": [op(verb, "roles", refs(role))]}, {("role", role): verb == "add"}
        return self._remember(self._about_user, self.person(), "PATCH", body, said)

    def delete_user(self):
        return self._remember(self._about_user, self.person(), "DELETE", None, {("login",): False})

    def _whole(self, name, method, user_name):
        active, roles = self.sometimes(0.7), [role for role in ROLES if self.sometimes(0.4)]
        body = {
            "userName": user_name,
            "externalId": self.world.numbers[name],
            "active": active,
            "roles": roles,
        }
        said = {("login",): active, **{("role", role): role in roles for role in ROLES}}
        return name, method, body, said

    def put_user(self):
        name = self.person()
        return self._remember(self._about_user, *self._whole(name, "PUT", self.sight.people[name].user_name))

    def create_user(self):
        """Create a leaver again: a return after a deletion, or Okta's rename of somebody inactive.

        Neither has the old groups.
        """
        known = self.world.known_by_number()
        name = self.person(lambda person: not (person.live and person.active) and person.scim_id in known)
        if name:
            *arguments, said = self._whole(name, "POST", f"{name}{self.ledger.step}@example.com")
            said |= {("member", group): False for group in self.world.groups}
            return self._about_user(*arguments, said)

    def _members(self, provider, group, verb, names):
        own = self.people_of(provider)
        subjects = {name: ("member", name, group) for name in own}
        subjects |= {child: ("nesting", provider, group, child) for child in GROUPS[CUSTOMER_OF[provider]]}
        rows = {**self.sight.people, **self.world.groups}
        body = {"Operations": [op(verb, "members", refs(*(rows[name].scim_id for name in names)))]}
        request, named = (
            Request(provider, "PATCH", group, body),
            [subjects[n] for n in names if n in subjects],
        )
        if verb == "remove":
            request.outs = named
        else:
            request.ins = [*named, *(("group", name, group) for name in own)]
            request.outs = [each for each in subjects.values() if verb == "replace" and each not in named]
        return request

    def _change_members(self, verb):
        provider = self.sight.people[self.person()].provider
        groups = GROUPS[CUSTOMER_OF[provider]]
        group = self.chance.choice(groups)
        choices = [*self.people_of(provider) * 2, *(each for each in groups if each != group)]
        names = sorted({self.chance.choice(choices) for _ in range(self.chance.randint(1, 2))})
        return self._remember(self._members, provider, group, verb, names)

    def add(self):
        return self._change_members("add")

    def remove(self):
        """Remove somebody from a group, mostly one that they are in."""
        if self.sometimes(0.7) and (name := self.person(lambda person: person.groups)):
            person = self.sight.people[name]
            return self._remember(
                self._members, person.provider, self.chance.choice(sorted(person.groups)), "remove", [name]
            )
        return self._change_members("remove")

    def replace(self):
        return self._change_members("replace")

    def _group_deletion(self, provider, group):
        return Request(
            provider, "DELETE", group, outs=[("group", name, group) for name in self.people_of(provider)]
        )

    def delete_group(self):
        provider = self.sight.people[self.person()].provider
        return self._remember(
            self._group_deletion, provider, self.chance.choice(GROUPS[CUSTOMER_OF[provider]])
        )

    def take_back(self):
        """Send the opposite of a blocked removal."""
        if not self.sight.waiting:
            return None
        kind, owner, *rest = self.chance.choice(sorted(self.sight.waiting.values()))
        if kind == "login":
            body = {"Operations": [op("replace", "active", True)]}
            return self._about_user(owner, "PATCH", body, {("login",): True})
        if kind == "role":
            body = {"Operations": [op("add", "roles", refs(*rest))]}
            return self._about_user(owner, "PATCH", body, {("role", *rest): True})
        if kind == "member":
            return self._members(self.sight.people[owner].provider, rest[0], "add", [owner])
        return self._members(owner, rest[0], "add", rest[1:]) if kind == "nesting" else None

    def meddle(self):
        """Try to remove another customer's person or group."""
        provider = self.chance.choice(sorted(CUSTOMER_OF))
        others = [name for name in self.sight.people if self.customer_of(name) != CUSTOMER_OF[provider]]
        others += [name for name in self.world.groups if name not in GROUPS[CUSTOMER_OF[provider]]]
        return Request(provider, "DELETE", self.chance.choice(sorted(others)))

    # Staff

    def _act(self, model, action, key, **data):
        """Confirm an action in the console. Return whether it was done."""
        response = self.world.root.post(
            admin_url(f"{model}_act", action), {"ids": key, "confirmed": "yes", **data}
        )
        self.world.root.cookies.pop("messages", None)
        return any(message.level == SUCCESS for message in get_messages(response.wsgi_request))

    def _on_person(self, action, name, then=lambda: None, **data):
        if name:
            if done := self._act("provisioneduser", action, self.world.users[name].pk, **data):
                then()
            return Step(f"staff: {action} {name}: {done}", {self.customer_of(name)})

    def undo(self):
        provider, now = self.sight.people[self.person()].provider, self.ledger.step
        first = max(1, now - self.chance.choice([2, 3, 5, 8, 13, 50]))
        steps = range(first, now if self.sometimes(0.4) else self.chance.randint(first, now))
        if self.changes and self.sometimes():  # Only one recent request that changed something.
            provider, first = self.chance.choice(self.changes[-3:])
            steps = range(first, first + 1)
        since, until = self._time_of(steps.start), self._time_of(steps.stop) - timedelta(seconds=1)
        if steps:
            whole = "; 0 skipped." in command("scim_undo", provider, "--since", since, "--until", until)
            self.ledger.undo(provider, steps, whole=whole)
            own = [step for step in steps if self.texts[step - 1].startswith(f"{step}. {provider}:")]
            is_latest = steps.stop == now and not any(
                "staff" in text or "site" in text for text in self.texts[first - 1 :]
            )
            undone = tuple(own) if whole and is_latest else ()
            return Step(
                f"staff: undo {provider} {list(steps)}: {whole}", {CUSTOMER_OF[provider]}, False, undone
            )

    def pause(self):
        providers = [idp.provider for idp in self.world.idps.values()]
        provider = next((each for each in providers if not each.enabled), self.chance.choice(providers))
        provider.enabled = tenants.update_provider(provider, enabled=not provider.enabled).enabled
        return Step(f"{provider} is {'resumed' if provider.enabled else 'paused'}", set())

    def guard(self):
        provider, limit = self.chance.choice(sorted(CUSTOMER_OF)), self.chance.choice([0, 1, 2])
        tenants.update_provider(self.world.idps[provider].provider, options={"removal_limit": limit})
        return Step(f"{provider} may remove {limit}", set())

    def lock(self):
        if self.sometimes(0.6) and (name := self.person(lambda person: person.locked)):
            return self._on_person("unlock", name)
        action = self.chance.choice(["lock", "lock", "lock_deactivate"])
        return self._on_person(action, self.person(), reason="Audit")

    def release(self):
        name = self.person(lambda person: person.on_hold and person.live)
        return self._on_person("release", name, lambda: self.ledger.overrule(("login", name)))

    def let_in(self):
        name, last = self.person(lambda person: not person.can_log_in), self.ledger.step + 3
        until = (self._time_of(last) + timedelta(seconds=59)).isoformat()
        return self._on_person(
            "let_in", name, lambda: self.judge.let_in.update({name: last}), until=until, reason="x"
        )

    def restore(self):
        deleted = sorted(self.world.groups.keys() - self.sight.live_groups)
        if deleted and self.sometimes():
            self._act(
                "provisionedgroup", "restore", self.world.groups[group := self.chance.choice(deleted)].pk
            )
            for name in self.sight.people:
                self.ledger.overrule(("group", name, group))
            return Step(f"staff: restore {group}", {each for each in GROUPS if group in GROUPS[each]})
        name = self.person(lambda person: not person.live)
        return self._on_person("restore", name, lambda: self.ledger.overrule(("login", name)))

    def move(self):
        """Move a user to another provider: if possible, one whose provider has a blocked removal."""
        owners = {subject[1] for subject in self.sight.waiting.values()}
        name = self.person(lambda person: person.provider in owners and person.groups) or self.person()
        origin = self.sight.people[name].provider
        others = [slug for slug in CUSTOMER_OF if slug != origin]
        target = self.chance.choice(
            [*others, *(s for s in others * 4 if CUSTOMER_OF[s] == CUSTOMER_OF[origin])]
        )

        def take_nestings_along():
            for group in self.world.groups.keys() - sourced(self.sight, name):
                self.ledger.overrule(("group", name, group))  # Its deletion did not concern them.
            for subject in list(self.ledger.words):
                if subject[:2] == ("nesting", origin) and self.ledger.is_in(subject):
                    self.ledger.overrule(("nesting", target, *subject[2:]))
                    for other in self.people_of(target):
                        self.ledger.overrule(("group", other, subject[2]))

        step = self._on_person(
            "move", name, take_nestings_along, provider=self.world.idps[target].provider.pk
        )
        return Step(f"{step.text}, to {target}", step.customers | {CUSTOMER_OF[target]})

    def settle(self):
        """Apply or discard a blocked removal."""
        if not self.sight.waiting:
            return None
        key = self.chance.choice(sorted(self.sight.waiting, key=lambda key: (self.sight.waiting[key], key)))
        subject, action = self.sight.waiting[key], self.chance.choice(["apply", "apply", "discard"])
        owner = self.sight.people[subject[1]].provider if subject[1] in self.sight.people else subject[1]
        if self._act("blockedremoval", action, key) and action == "discard":
            self.ledger.overrule(subject)
            for name in self.people_of(owner) if subject[0] in ("group", "member", "nesting") else ():
                self.ledger.overrule(("group", name, subject[2]))
        return Step(f"staff: {action} {subject}", {CUSTOMER_OF[owner]}, is_providers_word=action == "apply")

    def _by_hand(self, name, right, *, held):
        account = self.world.account(name)
        if right == STAFF:
            account.is_staff = held
            account.save()
        else:
            getattr(account.groups, "add" if held else "remove")(self.world.groups[right].auth_group_id)
        return Step(f"staff: {'give' if held else 'take'} {right}: {name}", {self.customer_of(name)})

    def take(self):
        if name := self.person(lambda person: person.rights - {SITE_ADMIN}):
            right = self.chance.choice(sorted(self.sight.people[name].rights - {SITE_ADMIN}))
            self.judge.given.discard((name, right))
            if right in sourced(self.sight, name):
                self.judge.taken[name, right] = Taken()
            return self._by_hand(name, right, held=False)

    def give(self):
        name = self.person()
        right = self.chance.choice([STAFF, *GROUPS[self.customer_of(name)]])
        self.judge.given.add((name, right))
        self.judge.taken.pop((name, right), None)
        return self._by_hand(name, right, held=True)

    def regrant(self):
        if self.judge.taken:
            name, _right = self.chance.choice(sorted(self.judge.taken))
            self.judge.taken = {pair: each for pair, each in self.judge.taken.items() if pair[0] != name}
            return self._on_person("regrant", name)

    def repair(self):
        with suppress(CommandError):
            command("scim_verify", "--repair")
        return Step("staff: repair", set())

    # The site's own code

    def stale_save(self):
        """Load an account, and save one that was loaded earlier, perhaps to reactivate it."""
        name = self.person()
        self.loaded.append((name, self.world.account(name)))
        name, account = self.loaded.pop(0) if len(self.loaded) > 1 else self.loaded[0]
        account.is_active = True
        account.save()
        return Step(f"the site saves {name}", {self.customer_of(name)})

    def slip(self):
        if name := self.person(lambda person: not person.can_log_in):
            Account.objects.filter(pk=self.world.users[name].account_id).update(is_active=True)
            command("scim_maintain")
            return Step(
                f"the site enables {name} by update(), and maintenance runs", {self.customer_of(name)}
            )
