"""Sample data: one invented record of each IAM resource type."""

from django.contrib.auth.models import Group
from django.test import Client

from .sample import connect, create, submit


def provision_governance(admin: Client) -> None:
    """Create an IAM provider, one sample record of each IAM type, and a role mapping."""
    iam = connect("governance", base="/webservice/scim2/v1", kind="onpremise", preset="iam")
    create(iam, "/UserType", name="staff", description="Employees")
    create(iam, "/GroupType", name="unit", description="Organisational unit")
    create(iam, "/Group", name="plant", description="The Hull plant", type="unit")
    create(
        iam,
        "/User",
        userName="nrees",
        firstName="Nia",
        lastName="Rees",
        userType="staff",
        primaryGroup="plant",
    )
    create(iam, "/System", name="erp", description="Orders and stock", userTypes="staff")
    create(iam, "/Application", name="stock", description="Stock control", type="application")
    create(iam, "/DomainValue", domainName="Site", value="hull", informationSystemName="stock")
    role = create(
        iam,
        "/Role",
        name="storekeeper",
        description="Books goods in",
        system="erp",
        informationSystemName="stock",
    )
    account = {
        "name": "nrees",
        "system": "erp",
        "type": "U",
        "passwordPolicy": "staff",
        "ownerUsers": ["nrees"],
    }
    create(iam, "/Account", inheritNewPermissions=False, **account)
    create(
        iam, "/RoleAccount", accountName="nrees", accountSystem="erp", roleName="storekeeper", system="erp"
    )
    create(iam, "/Network", name="plant-lan", ip="192.0.2.0", mask="255.255.255.0")
    create(iam, "/Host", name="files.example.com", network="plant-lan", description="File server")
    create(iam, "/MailDomain", name="example.com")
    create(iam, "/MailList", name="plant", domainName="example.com", groupMembers=["plant"])
    create(iam, "/VaultFolder", name="plant", description="Shared logins", ownerUsers=["nrees"])
    create(iam, "/CustomObject", name="hull", type="site", description="Main site")
    create(iam, "/Issue", type="duplicated-user", status="N", users=[{"userName": "nrees"}])
    create(iam, "/OtpDevice", type="EMAIL", user="nrees", email="nia.rees@example.com")
    partners = {"id": create(iam, "/EntityGroup", name="partners")}
    create(
        iam,
        "/FederationMember",
        name="wiki",
        publicId="https://wiki.example.com",
        classe="S",
        entityGroup=partners,
    )

    steps = [{"name": "Start"}, {"name": "Approve"}]
    transitions = [
        {"source": "Start", "name": "submit", "target": "Approve"},
        {"source": "Approve", "name": "accept", "target": ""},
        {"source": "Approve", "name": "return", "target": "Start"},
    ]
    process = {
        "directory": iam.provider.directory_id,
        "name": "Access request",
        "version": 1,
        "enabled": "on",
    }
    process |= formset("steps", steps) | formset("transitions", transitions)
    submit(admin, "scim_iam_processdefinition_add", **process)
    [definition] = iam.get("/ProcessDefinition").json()["Resources"]
    create(iam, "/ProcessInstance", processDefinition=definition["id"], variables={"requester": "nrees"})
    stores = Group.objects.get_or_create(name="Stores")[0]
    submit(admin, "scim_iam_rolebinding_add", provider=iam.provider.pk, iam_role=role, auth_groups=stores.pk)


def formset(prefix: str, rows: list[dict[str, str]]) -> dict[str, object]:
    """Return the POST data that submits these rows as new forms of an inline formset."""
    fields = {f"{prefix}-{n}-{name}": value for n, row in enumerate(rows) for name, value in row.items()}
    return {**fields, f"{prefix}-TOTAL_FORMS": len(rows), f"{prefix}-INITIAL_FORMS": 0}
