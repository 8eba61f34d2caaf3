"""Sample data: invented customers whose people had accounts before they connected an identity provider."""

from datetime import timedelta

from django.contrib.auth.models import User
from django.utils import timezone

from scim_provisioning import tenants
from scim_provisioning.testing import ScimClient

from .models import Member, Organisation
from .sample import change, connect, create, create_sample_user, days_ago

CONSULTANT = "noor.haddad@advisers.example"
#: For each customer, the addresses and roles of the people who signed up by themselves.
PEOPLE = {
    "northwind": {
        "olga.lind@northwind.example": "owner",
        "piet.smit@northwind.example": "member",
        CONSULTANT: "admin",
    },
    "woodgrove": {"rosa.vidal@woodgrove.example": "owner", CONSULTANT: "guest"},
    "contoso": {
        "sam.okafor@contoso.example": "owner",
        "tara.quinn@contoso.example": "admin",
        "uma.rao@contoso.example": "member",
        "vik.berg@mail.example": "member",
        CONSULTANT: "guest",
    },
}


def provision_customers(host: str) -> None:
    """Create three sample customers, and connect an identity provider for all but Contoso.

    Invitations will link to `host`.
    """
    for slug, people in PEOPLE.items():
        customer = Organisation.objects.create(slug=slug, name=slug.title(), seats=25)
        tenants.ensure_directory(customer.slug, name=customer.name, allowed_domains=[f"{slug}.example"])
        for address, role in people.items():
            account = User.objects.filter(email=address).first() or User.objects.create_user(address, address)
            Member.objects.create(organisation=customer, account=account, role=role)
    provision_northwind(host)
    with days_ago(5):
        entra = connect(tenants.create_provider(tenants.ensure_directory("woodgrove"), kind="entra").slug)
        for address in PEOPLE["woodgrove"]:
            send(entra, address)


def send(client: ScimClient, address: str) -> None:
    """Provision a user whose userName is this email address."""
    create(
        client, "/Users", userName=address, displayName=address.partition("@")[0].replace(".", " ").title()
    )


def provision_northwind(host: str) -> None:
    """Connect Okta for the customer Northwind, with users, groups, refused requests and an invitation."""
    directory = tenants.ensure_directory("northwind")
    with days_ago(12):
        okta = connect(tenants.create_provider(directory, kind="okta").slug)
        people = [create_sample_user(okta, number, "Sales", "northwind.example") for number in range(50, 59)]
        for address in ("olga.lind@northwind.example", CONSULTANT):
            send(okta, address)
    with days_ago(3):
        for name, members in (("Sales", people[:6]), ("IT", people[6:8]), ("Contractors", people[8:])):
            create(okta, "/Groups", displayName=name, members=[{"value": each} for each in members])
        tenants.map_role(directory, directory.groups.get(display_name="IT"), "admin")
        okta.post("/Users", {"userName": "juno.grant@mail.example"})
        okta.post("/Users", {"userName": "hana.brandt@northwind.example"})
        change(okta, f"/Users/{people[4]}", "active", False)
    tenants.update_provider(okta.provider, options={"invite_guests": True})
    okta.client.defaults["HTTP_HOST"] = host
    send(okta, "juno.grant@mail.example")
    change(okta, f"/Users/{people[1]}", "title", "Regional Director")
    tenants.issue_token(
        okta.provider, label="audit", read_only=True, expires_at=timezone.now() + timedelta(9)
    )
