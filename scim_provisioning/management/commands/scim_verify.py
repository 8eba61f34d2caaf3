from django.contrib.auth import get_user_model
from django.core.management.base import CommandError, CommandParser
from django.db.models import Q

from ...access.explain import Explanation, own_rights, reasons_against_login
from ...access.local_emails import index_all
from ...access.site_roles import explain_roles
from ...models import ProvisionedGroup, ProvisionedUser
from ...models.accounts import accounts
from ...models.base import aware
from ...models.user_rules import has_temporary_access, linked_to
from ...operations.verify import Verification, replay_access
from ...protocol.values import fold
from .. import base


class Command(base.Command):
    help = (
        "Report where Django's accounts and groups differ from what providers have pushed. Exit with 1 if "
        "any difference remains."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--repair", action="store_true", help="Update the accounts and groups to match.")
        parser.add_argument(
            "--overrule-staff",
            action="store_true",
            help="Also report, or with --repair reverse, accounts disabled and rights taken away by hand.",
        )
        parser.add_argument(
            "--explain",
            metavar="NAME",
            help="Only explain the access of the user with this userName or login.",
        )

    def handle(
        self, *args: object, repair: bool, overrule_staff: bool, explain: str | None, **options: object
    ) -> None:
        if explain:
            return self._explain(explain)
        verification, found, left = Verification(overrule_staff), 0, 0
        if repair:
            index_all()
            left += self._replay()
        for finding in verification.findings():
            if finding.remarks and options["verbosity"] and not (repair and overrule_staff):
                self.stdout.write(f"Note on the {_name(finding.row)}: {' '.join(finding.remarks)}")
            if finding.faults:
                line = f"{_name(finding.row)} {'; '.join(finding.faults)}"
                refusal = verification.repair(self.actor, finding) if repair else ""
                found, left = found + 1, left + (refusal is not None)
                self.stdout.write(f"Repaired: {line}" if refusal is None else f"{line}. {refusal}".strip())
        if left:
            raise CommandError(
                f"{left} could not be repaired." if repair else f"{left} have drifted. Add --repair."
            )
        self.stdout.write(f"Repaired {found}." if found else "No drift.")

    def _replay(self) -> int:
        """Tell the adapter and subscribers everybody's access again, and print the outcome.

        Return how many users and groups the adapter refused.
        """
        results = list(replay_access())
        for _count, refusal in results:
            if refusal:
                self.stdout.write(f"The adapter refused {refusal}")
        if reported := sum(count for count, refusal in results if not refusal):
            self.stdout.write(f"Told the adapter the access of {reported} users.")
        return sum(count for count, refusal in results if refusal)

    def _explain(self, name: str) -> None:
        """Print the state and rights of each user with this userName or login, with each right's source."""
        account_pks = (
            accounts().filter(**{get_user_model().USERNAME_FIELD: name}).values_list("pk", flat=True)
        )
        named = Q(name_key=fold(name)) | linked_to(list(account_pks))
        if not (users := list(ProvisionedUser.objects.filter(named).order_by("pk"))):
            raise CommandError(f"No provisioned user has the userName or login {name!r}.")
        for user in users:
            state = "deleted" if not user.live else "active" if user.active else "inactive"
            login = "can" if user.account and user.account.is_active else "cannot"
            outcome = f"{login} log in" if user.is_managed else f"of the kind {user.kind}"
            self.stdout.write(f"The {_name(user)} is {state}, and {outcome}.")
            if user.let_in_until and has_temporary_access(user):
                self.stdout.write(
                    f"  Has temporary access until {aware(user.let_in_until):%Y-%m-%d %H:%M %Z}."
                )
            rights = Explanation(user.provider.directory_id, [user.pk]).rights(user.pk)
            lines = [f"Has {right}: given by hand." for right in own_rights(user.account)]
            lines += [
                f"{'Has' if each.is_on_account else 'Lacks'} {each}: {', '.join(each.sources)}."
                for each in rights
            ]
            for role in explain_roles(user.provider.directory, [user.pk])[user.pk] if user.live else ():
                lines.append(f"Has the role {role.label}: {'; '.join(role.reasons)}.")
            for line in (*reasons_against_login(user), *lines):
                self.stdout.write(f"  {line}")


def _name(row: ProvisionedUser | ProvisionedGroup) -> str:
    """Return a label for a user or group in the output, with its type, name and provider."""
    return f"{row._meta.verbose_name} {str(row)!r} ({row.provider})"
