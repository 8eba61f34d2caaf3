from collections import Counter
from itertools import chain
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser
from django.db.models import Q
from django.utils.module_loading import import_string

from ...db.database import database
from ...models.accounts import GroupLinks, account_field, accounts, auth_groups, groups_field
from ...operations.importing import Import
from .. import base


class Command(base.Command):
    help = "Link the site's existing accounts and groups to a provider. It is safe to repeat."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("slug", help="The slug of the provider to link to.")
        parser.add_argument(
            "--from",
            dest="origin",
            choices=["django-scim2"],
            help="Import from django-scim2, and keep the ids that it served.",
        )
        parser.add_argument(
            "--group-model", help="The dotted path of django-scim2's group model, if its setting is gone."
        )
        parser.add_argument(
            "--domain",
            action="append",
            default=[],
            help="Import only accounts with an email address in this domain. Can be repeated.",
        )
        parser.add_argument("--no-groups", action="store_true", help="Link only accounts, not groups.")
        parser.add_argument(
            "--include-privileged",
            action="store_true",
            help="Also link staff and superuser accounts, and groups that give rights.",
        )
        parser.add_argument(
            "--dry-run", action="store_true", help="Show what would be linked, and change nothing."
        )

    def handle(self, *args: Any, slug: str, origin: str | None, dry_run: bool, **options: Any) -> None:
        if origin and account_field("scim_id") is None:
            raise CommandError(
                "The user model has no scim_id. Keep django-scim2's mixins until after the import."
            )
        job = Import(self.actor, self.provider(slug), bool(origin), options["include_privileged"], dry_run)
        users = self._accounts(options["domain"])
        groups, members = self._groups(origin, options["group_model"])
        groups = groups.none() if options["no_groups"] else groups
        total = users.count() + groups.count()
        counts: Counter[tuple[str, str]] = Counter()
        for done, result in enumerate(chain(job.link_users(users), job.link_groups(groups, members)), 1):
            counts[result.kind, result.outcome] += 1
            if result.outcome == "skipped":
                self.stdout.write(f"Skipped the {result.kind} {result.name!r}: {result.reason}")
            elif result.outcome == "member":
                verb = "would be" if dry_run else "is"
                self.stdout.write(f"The user {result.name!r} {verb} a member, whose account stays as it is.")
            if done % 500 == 0:
                self.stdout.write(f"{done} of {total} done")
        if outside := counts["user", "outside"]:
            self.stdout.write(f"Passed over {outside} accounts that are not in this customer's organisation.")
        for kind in ("user", "group"):
            linked = counts[kind, "linked"] + counts[kind, "member"]
            self.stdout.write(
                f"{kind.title()}s: {linked} {'to link' if dry_run else 'linked'}, "
                f"{counts[kind, 'present']} linked before, {counts[kind, 'skipped']} skipped."
            )

    def _accounts(self, domains: list[str]) -> Any:
        """Return the accounts whose email address is in these domains, or all if no domain is given."""
        rows = accounts()
        email = rows.model.get_email_field_name()
        chosen = [Q(**{f"{email}__iendswith": "@" + domain.lstrip("@")}) for domain in domains]
        return rows.filter(Q(*chosen, _connector=Q.OR))

    def _groups(self, origin: str | None, path: str | None) -> tuple[Any, str]:
        """Return the groups to import, and the name of the attribute that gives a group's accounts."""
        if not origin:
            field = groups_field()
            return (auth_groups(), GroupLinks().accessor) if field else (auth_groups().none(), "")
        path = path or getattr(settings, "SCIM_SERVICE_PROVIDER", {}).get("GROUP_MODEL")
        try:
            model = import_string(path or "")
        except ImportError:
            raise CommandError(
                "Name django-scim2's group model, as in --group-model app.models.Group."
            ) from None
        if not (hasattr(model, "scim_id") and hasattr(model, "user_set")):
            raise CommandError(f"{path} lacks scim_id or user_set, so it is not django-scim2's group model.")
        return model._base_manager.using(database()), "user_set"
