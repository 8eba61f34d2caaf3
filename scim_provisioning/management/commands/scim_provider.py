import json
from argparse import ArgumentTypeError
from datetime import timedelta
from functools import partial
from typing import Any

from django.core.management.base import CommandError, CommandParser

from ...api.mounts import base_paths
from ...api.tokens import issue_access_token
from ...db.transactions import atomically
from ...models import BlockedRemoval, Credential, Event, Hold, IdentityProvider
from ...models.base import aware, now
from ...models.options import PRESETS
from ...operations import collisions, providers
from ...operations.advice import RETRY_ADVICE
from ...operations.blocked_removals import apply_removals, discard_removals, removal_batches
from ...operations.disconnect import disconnect
from ...operations.moves import move_all
from ...operations.replaced_ids import confirm_same_person, remapped_users
from ...operations.steps import Progress
from ...protocol.errors import ScimError
from .. import base


def _option(text: str) -> tuple[str, Any]:
    """Parse a NAME=JSON argument into a name and a value. A value that is not JSON is taken as a string."""
    name, separator, value = text.partition("=")
    if not separator:
        raise ArgumentTypeError("use the format NAME=JSON, such as adopt_local=true")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value  # The shell has taken the quotes off a string.


def _days(text: str) -> timedelta:
    if not text.isdecimal() or not 0 < int(text) <= 36500:
        raise ArgumentTypeError("give a number of days from 1 to 36500")
    return timedelta(days=int(text))


class Command(base.Command):
    help = "Create providers, and manage their options, credentials and users."

    def add_arguments(self, parser: CommandParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("list", help="List the providers and their credentials.")

        def add(name: str, help: str) -> Any:
            action = actions.add_parser(name, help=help, description=help)
            action.add_argument("slug", help="The provider's slug.")
            return action

        create = add("create", "Create a provider, and print its first token.")
        create.add_argument(
            "--kind",
            choices=IdentityProvider.Kind.values,
            default="generic",
            help="The type of identity provider.",
        )
        create.add_argument(
            "--directory",
            help="The slug of the directory to put the provider in. Without it, the provider gets its own "
            "directory, or `default` while the site has no directory but its tenants'.",
        )
        create.add_argument("--preset", choices=PRESETS, help="A named set of options to start from.")
        change = add("set", "Change a provider's options, or pause or resume it.")
        change.add_argument(
            "--enable", dest="enabled", action="store_true", default=None, help="Resume the provider."
        )
        change.add_argument("--disable", dest="enabled", action="store_false", help="Pause the provider.")
        for action in (create, change):
            action.add_argument(
                "--option",
                type=_option,
                action="append",
                default=[],
                metavar="NAME=JSON",
                help="Set an option. Can be repeated.",
            )
        token = add("token", "Create and print another token. Existing tokens stay valid.")
        token.add_argument("--jwt", action="store_true", help="Print a one-hour access token instead.")
        trust = add("trust", "Accept JWTs from an outside issuer as the provider's credential.")
        for name in ("--issuer", "--audience", "--subject", "--jwks-url"):
            trust.add_argument(name, required=True)
        for action in (token, trust):
            action.add_argument("--label", default="", help="A note that identifies the credential.")
            action.add_argument("--read-only", action="store_true", help="Allow only reads, not changes.")
            action.add_argument(
                "--expires-in",
                type=_days,
                metavar="DAYS",
                help="Make the credential expire after this many days.",
            )
        revoke = add("revoke", "Revoke one of the provider's credentials, or all of them.")
        revoke.add_argument("prefix", nargs="?", help="The credential's prefix, as `list` shows it.")
        revoke.add_argument("--all", action="store_true", help="Revoke all of the provider's credentials.")
        blocked = add("removals", "List the provider's blocked removals, or apply or discard them all.")
        settle = blocked.add_mutually_exclusive_group()
        settle.add_argument("--apply", action="store_true", help="Carry out all the blocked removals.")
        settle.add_argument(
            "--discard", action="store_true", help="Discard them all. The users keep their access."
        )
        add(
            "same-people", "Release the users who are on hold because the provider changed their externalIds."
        )
        add(
            "link-known",
            "Link the provider's refused users to their existing accounts in the customer's organisation.",
        )
        end = add("disconnect", "Pause a provider, revoke its credentials, and deactivate or keep its users.")
        end.add_argument(
            "--users",
            choices=["deactivate", "keep"],
            required=True,
            help="Deactivate the users, or keep their accounts as local accounts.",
        )
        move = add("move", "Move all of a provider's users to another provider.")
        move.add_argument("target", help="The slug of the provider to move the users to.")

    def handle(self, *args: Any, action: str, **options: Any) -> None:
        getattr(self, f"_{action.replace('-', '_')}")(**options)

    def _create(self, slug: str, kind: str, directory: str, preset: str, option: Any, **_: object) -> None:
        def create() -> tuple[IdentityProvider, str]:
            provider = providers.create_provider(
                self.actor, slug, kind=kind, directory=directory, preset=preset, options=dict(option)
            )
            return provider, providers.issue_token(self.actor, provider)[1]

        provider, secret = atomically(create)
        self.stdout.write(f"Created the provider {slug} in the directory {provider.directory}.")
        for path in base_paths(slug)[:1]:
            self.stdout.write(f"Its base URL is this site's {path}")
        self.stdout.write(f"Its token, which cannot be shown again:\n{secret}")

    def _set(self, slug: str, option: Any, enabled: bool | None, **_: object) -> None:
        provider = self.provider(slug)
        provider.options |= dict(option)
        provider.enabled = provider.enabled if enabled is None else enabled
        notice = atomically(partial(providers.save_provider, self.actor, provider))
        self.stdout.write(self._summary(provider))
        if notice:
            self.stdout.write(f"{notice} See `scim_provider removals {slug}`.")
        if enabled is not None:
            self.stdout.write(str(RETRY_ADVICE))

    def _list(self, **_: object) -> None:
        rows = IdentityProvider.objects.select_related("directory").prefetch_related("credentials")
        for provider in rows.order_by("slug"):
            self.stdout.write(self._summary(provider))
            for credential in provider.credentials.all():
                times = {"expires": credential.expires_at, "last used": credential.last_used_at}
                notes = [f"{name} {aware(time):%Y-%m-%d %H:%M %Z}" for name, time in times.items() if time]
                notes += filter(None, ["read-only" if credential.read_only else "", credential.label])
                self.stdout.write("  " + "  ".join([credential.prefix, credential.state, *notes]))
        if not rows:
            self.stdout.write("There are no providers. Add one with `scim_provider create SLUG`.")

    def _summary(self, provider: IdentityProvider) -> str:
        """Return one line with the provider's slug, kind, directory, state and options."""
        state = "enabled" if provider.enabled else "disabled"
        options = [f"{name}={json.dumps(value)}" for name, value in provider.options.items()]
        return "  ".join([provider.slug, provider.kind, f"directory={provider.directory}", state, *options])

    def _token(self, slug: str, jwt: bool, label: str, read_only: bool, expires_in: Any, **_: object) -> None:
        if jwt:  # An access token gets its own credential, whose secret is never shown.
            label, expires_in = label or "access token", timedelta(hours=1)
        details = {"label": label, "read_only": read_only, "expires_at": expires_in and now() + expires_in}
        credential, secret = atomically(
            partial(providers.issue_token, self.actor, self.provider(slug), **details)
        )
        if not jwt:
            self.stdout.write(str(RETRY_ADVICE))
        self.stdout.write(f"Issued {credential.prefix}, which cannot be shown again:")
        self.stdout.write(issue_access_token(credential) if jwt else secret)

    def _trust(self, slug: str, expires_in: Any, **options: Any) -> None:
        names = ("issuer", "audience", "subject", "jwks_url", "label", "read_only")
        details = {name: options[name] for name in names} | {"expires_at": expires_in and now() + expires_in}
        credential = atomically(partial(providers.trust_issuer, self.actor, self.provider(slug), **details))
        self.stdout.write(f"{slug} now accepts JWTs from {credential.issuer}, as {credential.prefix}.")

    def _revoke(self, slug: str, prefix: str | None, all: bool, **_: object) -> None:
        if bool(prefix) == all:
            raise CommandError(
                "Give the prefix of one credential, as `scim_provider list` shows it, or --all."
            )
        credentials = Credential.objects.filter(provider=self.provider(slug), revoked_at=None)
        chosen = [each for each in credentials if all or each.prefix == (prefix or "")[:13]]
        if not chosen and not all:
            raise CommandError(f"{slug} has no such credential, or it is revoked already.")
        for credential in chosen:
            atomically(partial(providers.revoke, self.actor, credential))
            self.stdout.write(f"Revoked {credential.prefix}.")

    def _removals(self, slug: str, apply: bool, discard: bool, **_: object) -> None:
        waiting = BlockedRemoval.objects.waiting().filter(provider=self.provider(slug))
        for batch in removal_batches(waiting):
            verdict = "Applied" if apply else "Discarded" if discard else "Waiting"
            try:
                if apply or discard:
                    atomically(partial(apply_removals if apply else discard_removals, self.actor, batch))
            except ScimError as error:
                verdict = f"Skipped ({error.detail})"
            for removal in batch:
                self.stdout.write(f"{verdict}: {str(removal)!r}")
        self.stdout.write(f"{waiting.count()} blocked removals wait.")

    def _same_people(self, slug: str, **_: object) -> None:
        provider, released = self.provider(slug), 0
        for user_pk, name in list(remapped_users([provider.pk]).values_list("pk", "user_name")):
            try:
                atomically(partial(confirm_same_person, self.actor, user_pk))
                released += 1
            except ScimError as error:
                self.stdout.write(f"Skipped {name!r}: {error.detail}")
        left = Hold.objects.filter(user__provider=provider, user__live=True, reason=Hold.Reason.OTHER_ID)
        self.stdout.write(f"{released} users keep their accounts. {left.count()} wait in the review queue.")

    def _link_known(self, slug: str, **_: object) -> None:
        waiting = Event.objects.filter(collisions.refused_creates(), provider=self.provider(slug))
        linked = 0
        for event_pk, name in list(waiting.order_by("pk").values_list("pk", "label")):
            try:
                atomically(partial(collisions.link_known, self.actor, event_pk))
                linked += 1
            except ScimError as error:
                self.stdout.write(f"Skipped {name!r}: {error.detail}")
        self.stdout.write(f"Linked {linked} users. {waiting.count()} wait in the review queue.")

    def _disconnect(self, slug: str, users: str, **_: object) -> None:
        progress = disconnect(self.actor, self.provider(slug), keep_users=users == "keep")
        fate = "became local accounts" if users == "keep" else "were deactivated"
        self.stdout.write(f"Disconnected {slug}. {progress.done} users {fate}.")
        self._report_refusals(progress, "keep their access. Run this again once the site allows it")

    def _report_refusals(self, progress: Progress, outcome: str) -> None:
        """Print each user who was skipped and, if there are any, raise CommandError with `outcome`."""
        for refusal in progress.refusals:
            self.stdout.write(f"Skipped {refusal}")
        if progress.refusals:
            raise CommandError(f"{len(progress.refusals)} users {outcome}.")

    def _move(self, slug: str, target: str, **_: object) -> None:
        origin, destination, progress = self.provider(slug), self.provider(target), Progress()
        if origin.directory_id != destination.directory_id:
            self.stdout.write("The providers are in different directories, so the users leave their groups.")
        for step in move_all(self.actor, origin, destination):
            progress.add(step)
        total = progress.done + len(progress.refusals)
        self.stdout.write(f"Moved {progress.done} of {total} users to {target}.")
        self._report_refusals(progress, "were not moved")
