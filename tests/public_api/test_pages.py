"""The console and the portal."""

import pytest
from django.apps import apps
from django.contrib.admin import AdminSite
from django.contrib.auth.models import Permission
from django.template import engines
from django.urls import resolve, reverse

from .support import public

PERMISSIONS = {
    "identityprovider": "view_identityprovider add_identityprovider change_identityprovider "
    "undo_sync allow_removals",
    "credential": "add_credential delete_credential",
    "provisioneduser": "view_provisioneduser restore_provisioneduser lock_provisioneduser "
    "link_provisioneduser move_provisioneduser erase_provisioneduser release_provisioneduser",
    "provisionedgroup": "view_provisionedgroup restore_provisionedgroup link_provisionedgroup",
    "membership": "view_membership",
    "event": "view_event review_event",
    "rolemapping": "view_rolemapping add_rolemapping change_rolemapping delete_rolemapping",
    # Since 0.2.0
    "directory": "view_directory add_directory change_directory",
    "siterolemapping": "view_siterolemapping add_siterolemapping change_siterolemapping "
    "delete_siterolemapping",
    "delivery": "view_delivery retry_delivery delete_delivery",
    "setuplink": "view_setuplink add_setuplink delete_setuplink",
}
#: The path of each page under its model's. Numbers and the word "name" are arguments.
LIST = {"changelist": "", "change": "1/change/"}
EDITABLE = {**LIST, "add": "add/", "delete": "1/delete/"}
DECIDED = {**LIST, "act": "act/name/"}
WITH_ACTIONS = {**LIST, "export": "export/", "act": "act/name/"}
IAM_RECORDS = (
    "account application customobject domainvalue entitygroup federationmember grouptype host issue "
    "maildomain maillist network otpdevice processinstance role roleaccount system taskinstance usertype "
    "vaultfolder"
)
PAGES = {
    "scim_provisioning.overview": {"changelist": ""},
    "scim_provisioning.reviewqueue": {"changelist": ""},
    "scim_provisioning.identityprovider": {
        **EDITABLE,
        **{page: f"1/{page}/" for page in ("connection", "status", "token", "issuer", "allow", "undo")},
        "revoke": "1/revoke/2/",
        "recommended": "1/recommended/",
    },
    "scim_provisioning.provisioneduser": WITH_ACTIONS,
    "scim_provisioning.provisionedgroup": WITH_ACTIONS,
    "scim_provisioning.membership": {**LIST, "export": "export/"},
    "scim_provisioning.event": WITH_ACTIONS,
    "scim_provisioning.rolemapping": EDITABLE,
    "scim_iam.processdefinition": EDITABLE,
    "scim_iam.rolebinding": EDITABLE,
    **{f"scim_iam.{name}": LIST for name in IAM_RECORDS.split()},
    # Since 0.2.0
    "scim_provisioning.directory": EDITABLE,
    "scim_provisioning.siterolemapping": EDITABLE,
    "scim_provisioning.blockedremoval": DECIDED,
    "scim_provisioning.pendingchange": DECIDED,
    "scim_provisioning.delivery": DECIDED,
    "scim_portal.setuplink": {"changelist": "", "add": "add/"},
}
ACTIONS = {
    "provisioneduser": [
        "restore",
        "lock",
        "lock_deactivate",
        "unlock",
        "link",
        "move",
        "review",
        "erase",
        "release",
    ],
    "provisionedgroup": ["restore", "link", "review", "hand_over"],
    "event": ["link", "review", "free", "withdraw"],
    "blockedremoval": ["apply", "discard"],
    "pendingchange": ["approve", "decline"],
    "delivery": ["retry", "discard"],
}


@pytest.mark.parametrize("model", PERMISSIONS)
def test_a_model_keeps_its_permissions(db, model):
    app = "scim_portal" if model == "setuplink" else "scim_provisioning"
    held = Permission.objects.filter(content_type__app_label=app, content_type__model=model)

    assert set(PERMISSIONS[model].split()) <= set(held.values_list("codename", flat=True))


@pytest.mark.parametrize("label", PAGES)
def test_console_pages_keep_their_url_names_and_paths(label):
    app, model = label.split(".")

    for page, tail in PAGES[label].items():
        arguments = [part for part in tail.split("/") if part in ("1", "2", "name")]
        assert reverse(f"admin:{app}_{model}_{page}", args=arguments) == f"/admin/{app}/{model}/{tail}"


def test_another_admin_site_gets_every_page():
    site = AdminSite(name="another")

    public("admin:register")(site)
    public("contrib.iam.admin:register")(site)
    public("contrib.portal.admin:register")(site)

    assert [label for label in PAGES if not site.is_registered(apps.get_model(label))] == []


@pytest.mark.parametrize("model", ACTIONS)
def test_console_actions_keep_their_names(root, model):
    def status(action):
        return root.get(f"/admin/scim_provisioning/{model}/act/{action}/").status_code

    assert status("no_such_action") == 404
    # With no rows chosen, an action sends the browser back to the list.
    assert [action for action in ACTIONS[model] if status(action) != 302] == []


#: Paths under the portal's mount. Mailed links, alerts and bookmarks hold them. Only two names are public.
PORTAL_PATHS = ["", "open/", "theme.css"] + [
    f"for/acme/{tail}"
    for tail in (
        *("", "choose/", "alerts/", "activity/", "leave/", "users/", "users/1/"),
        *("groups/", "groups/1/", "groups/1/role/", "roles/", "roles/value/"),
        *(
            f"providers/1/{page}"
            for page in ("", "status/", "token/", "federate/", "revoke/2/", "pause/", "resume/")
        ),
    )
]


@pytest.mark.parametrize("tail", PORTAL_PATHS)
def test_the_portal_keeps_its_paths(tail):
    assert resolve(f"/portal/{tail}").namespace == "scim_portal"


def test_the_portal_keeps_its_url_names():
    assert reverse("scim_portal:home") == "/portal/"
    assert reverse("scim_portal:connection", args=["acme"]) == "/portal/for/acme/"


@pytest.mark.parametrize("block", ["head", "brand", "content", "footer"])
def test_the_portals_base_template_keeps_its_blocks(block):
    source = f'{{% extends "scim_portal/base.html" %}}{{% block {block} %}}Our own words{{% endblock %}}'

    assert "Our own words" in engines["django"].from_string(source).render()


def test_a_providers_pages_keep_the_name_of_their_argument():
    for page in ("connection", "status", "token", "issuer", "allow", "undo", "recommended"):
        url = reverse(f"admin:scim_provisioning_identityprovider_{page}", kwargs={"key": 1})

        assert url == f"/admin/scim_provisioning/identityprovider/1/{page}/"
