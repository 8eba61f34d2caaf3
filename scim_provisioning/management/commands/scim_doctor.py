from django.core.management.base import CommandError, CommandParser

from ...doctor.rehearsal import examine
from ..base import Command as BaseCommand


class Command(BaseCommand):
    help = (
        "Test provisioning on this site with a made-up user: create, change, add to a group, remove and "
        "bring back. Then roll everything back and report any problems. Exit with 1 if there is a fault."
    )
    requires_system_checks = []  # The report itself includes this app's system checks.

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--url", default="", help="The host or base URL that an identity provider would call."
        )
        parser.add_argument(
            "--directory", default="", help="The slug or tenant key of the directory to test in."
        )
        parser.add_argument("--domain", default="", help="The domain of the made-up user's email address.")

    def handle(self, *args: str, url: str, directory: str, domain: str, **options: object) -> None:
        self.stdout.write(
            "This site's own middleware, adapter and signal receivers will run, for a made-up person.\n"
            "The database is rolled back, and no mail or webhook is sent.\n"
            "Whatever else that code does, such as calling another service, will happen.\n\n"
        )
        self.stdout.flush()
        report = examine(url=url, directory=directory, domain=domain)
        self.stdout.write(str(report))
        if report.faults:
            raise CommandError("Fix the faults above, and run scim_doctor again.", returncode=1)
