import logging
import secrets
from typing import Any
from urllib.parse import urljoin

from django.contrib.auth.models import User
from django.core.management.base import BaseCommand, CommandParser
from django.db import transaction
from django.test import Client

from scim_provisioning import tenants
from scim_provisioning.contrib.portal.links import create_link
from scim_provisioning.models import IdentityProvider

from ...sample import days_ago, provision_staff
from ...sample_customers import provision_customers
from ...sample_iam import provision_governance


class Command(BaseCommand):
    help = "Create sample data on the first run. Each run prints a new password, token and portal links."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="The port to use in the printed URLs.")

    @transaction.atomic
    def handle(self, *args: Any, port: int, **options: Any) -> None:
        admin = User.objects.get_or_create(
            username="admin", defaults={"is_staff": True, "is_superuser": True}
        )[0]
        admin.set_password(password := secrets.token_urlsafe(12))
        admin.save()
        if tenants.find_provider("entra") is None:
            logging.disable(logging.WARNING)  # Some sample requests are refused on purpose.
            console = Client(SERVER_NAME="localhost")
            console.force_login(admin)
            provision_staff(console)
            with days_ago(2):
                provision_governance(console)
            provision_customers(f"localhost:{port}")
            console.logout()
            logging.disable(logging.NOTSET)
        token = tenants.issue_token(IdentityProvider.objects.get(slug="entra"), label="make run")[1]
        site = f"http://127.0.0.1:{port}"

        def portal(key: str) -> str:
            return urljoin(site, create_link(tenants.ensure_directory(key))[1])

        self.stdout.write(
            f"\nConsole:   {site}/admin/scim_provisioning/overview/\n"
            f"Login:     admin\nPassword:  {password}\n\n"
            f"Portal:    {portal('contoso')}\n           (for a new customer)\n"
            f"           {portal('northwind')}\n           (for a connected customer)\n\n"
            f"SCIM URL:  {site}/scim/v2\nToken:     {token}\n\n"
            f"curl -H 'Authorization: Bearer {token}' '{site}/scim/v2/Users?count=2'\n\n"
        )
