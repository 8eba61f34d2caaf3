import re

from django.core import mail

from example_project.people.models import Member
from scim_provisioning import tenants
from tests.support import Account, Idp, command
from tests.tenants.support import join


def customer(key, *, domains=None, **options):
    """Create a provider in a new directory, whose domain is by default named after its key."""
    domains = [f"{key}.example"] if domains is None else domains
    directory = tenants.ensure_directory(key, name=key.title(), allowed_domains=domains)
    return Idp(tenants.create_provider(directory, kind="entra", options=options).slug)


def person(address, *, acme=None, globex=None, **fields):
    """Create the account of somebody who has signed up, with their role in each organisation."""
    account = Account.objects.create(**{Account.USERNAME_FIELD: address, "email": address, **fields})
    for key, role in {"acme": acme, "globex": globex}.items():
        if role:
            join(key, account, role)
    return account


def places(account):
    return dict(Member.objects.filter(account=account).values_list("organisation__slug", "role"))


def stored(account):
    """Return an account's stored fields and its Django groups."""
    return Account.objects.filter(pk=account.pk).values().get(), list(account.groups.all())


def mailed_links():
    """Run the periodic work, and return the one link in each mail that has gone out since the last look."""
    command("scim_maintain")
    links = []
    for each in mail.outbox:
        [link] = re.findall(r"\w+://\S+", each.body)
        links.append(link)
    mail.outbox.clear()
    return links
