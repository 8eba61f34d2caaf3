import pytest

from tests.support import Idp

BASE = "/webservice/scim2/v1"


class Iam(Idp):
    """A provider of the dialect, in whose directory the usual references exist."""

    def __init__(self, slug, **details):
        super().__init__(slug, base=BASE, preset="iam", **details)
        if not self.find("/UserType"):
            self.make("/UserType", name="staff")
            self.make("/Group", name="hq", description="Head office")
            self.make("/System", name="erp")
            self.make("/Application", name="finance", description="Finance")

    def person(self, login, **more):
        names = {"userName": login, "firstName": login.title(), "lastName": "Vance"}
        return self.make("/User", **{**names, "userType": "staff", "primaryGroup": "hq", **more})

    def role(self, name, **more):
        return self.make(
            "/Role", name=name, description=name, system="erp", informationSystemName="finance", **more
        )

    def account(self, login):
        details = {"type": "U", "system": "erp", "passwordPolicy": "staff", "inheritNewPermissions": False}
        return self.make("/Account", name=login, ownerUsers=[login], **details)

    def assign(self, login, role, **more):
        return self.make(
            "/RoleAccount", accountName=login, accountSystem="erp", roleName=role, system="erp", **more
        )


@pytest.fixture
def iam(db):
    return Iam("suite")


@pytest.fixture
def process(iam, root):
    """Create a process definition in the admin, as staff would, and return its id."""
    form = {"directory": iam.provider.directory_id, "name": "Access", "version": 1, "enabled": "on"}
    steps = [{"name": "Start"}, {"name": "Approve", "pooled_actors": "nora, boss@erp"}]
    ways = [("Start", "submit", "Approve"), ("Approve", "return", "Start"), ("Approve", "accept", "")]
    transitions = [dict(zip(("source", "name", "target"), way, strict=True)) for way in ways]
    for prefix, rows in (("steps", steps), ("transitions", transitions)):
        form |= {f"{prefix}-TOTAL_FORMS": len(rows), f"{prefix}-INITIAL_FORMS": 0}
        form |= {f"{prefix}-{n}-{key}": value for n, row in enumerate(rows) for key, value in row.items()}
    url = "/admin/scim_iam/processdefinition/add/"
    assert "not listed above" in root.post(url, {**form, "transitions-0-target": "Nowhere"}).text
    assert root.post(url, form).status_code == 302
    return iam.find("/ProcessDefinition", "name eq Access")[0]


@pytest.fixture
def catalogue(iam, process):
    """Create one resource of each type, and return their ids by type."""
    ids = {"User": iam.person("nora", emailAddress="nora@example.com"), "ProcessDefinition": process}
    ids |= {"Account": iam.account("nora"), "Role": iam.role("clerk", granteeGroups=[{"ownerGroup": "hq"}])}
    ids["RoleAccount"] = iam.assign("nora", "clerk")
    bodies = {
        "UserGroup": {"user": "nora", "group": "hq"},
        "GroupType": {"name": "unit"},
        "DomainValue": {"domainName": "Region", "value": "north"},
        "Network": {"name": "lan", "ip": "192.0.2.0"},
        "Host": {"name": "files", "network": "lan", "hostAlias": ["f"], "attributes": {"cpu": 2}},
        "VaultFolder": {
            "name": "safe",
            "description": "Keys",
            "ownerUsers": ["nora"],
            "grantedRoles": ["clerk@erp"],
        },
        "CustomObject": {"name": "north", "type": "site", "description": "Depot"},
        "MailDomain": {"name": "example.com"},
        "MailList": {"name": "all", "domainName": "example.com", "usersList": ["nora"]},
        "ProcessInstance": {"processDefinition": process, "comments": ["Please"]},
        "Issue": {
            "type": "locked-account",
            "status": "N",
            "users": [{"userName": "nora"}],
            "account": "nora",
        },
        "OtpDevice": {"type": "EMAIL", "user": "nora", "email": "nora@example.com"},
        "EntityGroup": {"name": "partners"},
        "FederationMember": {
            "name": "wiki",
            "publicId": "urn:wiki",
            "classe": "S",
            "entityGroup": {"name": "partners"},
            "allowedScopes": [{"scope": "email", "roles": ["clerk@erp"]}],
        },
    }
    ids |= {name: iam.make(f"/{name}", **body) for name, body in bodies.items()}
    return ids | {
        name: iam.find(f"/{name}")[0]
        for name in ("UserType", "Group", "System", "Application", "TaskInstance")
    }
