"""The set-up guide for each kind of identity provider, for the console, portal and docs/providers.md.

A text may mark a vendor's label as **bold** and a value as `code`. After a change, rewrite the manual's page
with `python -m tests.guides_page`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from django.utils.html import escape
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


class Source(NamedTuple):
    """A page of a vendor's documentation that a guide is based on."""

    title: str
    url: str


@dataclass(frozen=True)
class Guide:
    """The instructions and notes for setting up one kind of identity provider."""

    steps: "Sequence[StrOrPromise]"
    notes: "Sequence[StrOrPromise]" = ()
    sources: Sequence[Source] = ()
    #: The note to repeat wherever the provider can be paused, in place of the general advice to retry.
    pausing: "StrOrPromise" = ""


#: The advice on mapping roles in Entra ID. The role mapping form shows it too.
ENTRA_ROLES = _(
    "If Entra ID sends roles, map `roles` with `AssertiveAppRoleAssignmentsComplex([appRoleAssignments])`. "
    "`AppRoleAssignmentsComplex` and `SingleAppRoleAssignment` add roles but never remove them, so a demoted "
    "administrator would keep the administrator role."
)
_ENTRA_PAUSING = _(
    "Pausing the provider here makes all its requests fail, and Entra ID quarantines a job whose requests "
    "keep failing: the job slows to one cycle a day, and is disabled after four weeks. After you resume, "
    "choose **Restart provisioning** in Entra ID to end the quarantine without waiting for the next retry."
)
_ENTRA_DOCS = "https://learn.microsoft.com/en-us/entra/identity/app-provisioning/"

_ENTRA = Guide(
    steps=[
        _(
            "In the Entra admin center, open **Enterprise applications**, choose **New application**, then "
            "**Create your own application**, as a non-gallery one."
        ),
        _("Open its **Provisioning** page, and choose **New configuration**."),
        _(
            "Paste the base URL into **Tenant URL** and the token into **Secret Token**. "
            "Choose **Test Connection**, then **Create**."
        ),
        _("Under **Users and groups**, assign the users and groups that should have access."),
        _(
            "Under **Attribute mapping**, open the mapping of users, and map `objectId` to `externalId`. "
            "Microsoft's examples use `mailNickname`, which two people can share."
        ),
        _("Choose **Start provisioning**. A cycle runs about every 40 minutes."),
    ],
    notes=[
        ENTRA_ROLES,
        _(
            "To send roles, first add `roles` to the list of target attributes, and keep the scope at "
            "**Sync only assigned users and groups**."
        ),
        _("Entra ID sends only the direct members of an assigned group. Assign each nested group too."),
        _ENTRA_PAUSING,
        _("Replace the token before it expires, or Entra ID will quarantine the job."),
        _(
            "To list an application in its gallery, Microsoft requires OAuth 2 client credentials or "
            "workload identity federation, and 25 requests a second for each tenant. A non-gallery "
            "application needs neither."
        ),
        _(
            "A gallery application's client secret must expire after one to three years. The provider's "
            "first token never expires, so issue a token with an expiry date, use it as the client secret, "
            "and revoke the first token."
        ),
    ],
    pausing=_ENTRA_PAUSING,
    sources=[
        Source("Develop a SCIM endpoint", _ENTRA_DOCS + "use-scim-to-provision-users-and-groups"),
        Source("Customize attribute mappings", _ENTRA_DOCS + "customize-application-attributes"),
        Source("How provisioning works", _ENTRA_DOCS + "how-provisioning-works"),
        Source("Quarantine status", _ENTRA_DOCS + "application-provisioning-quarantine-status"),
        Source(
            "Provisioning requirements of the gallery",
            "https://learn.microsoft.com/en-us/entra/identity/enterprise-apps/"
            "app-gallery-user-provisioning-requirements",
        ),
    ],
)

_OKTA = Guide(
    steps=[
        _(
            "In the Admin Console, create a SAML or SWA app integration. Okta cannot add SCIM to an OIDC "
            "integration."
        ),
        _("On its **General** tab, edit **App Settings**, and set **Provisioning** to **SCIM**."),
        _(
            "On the **Provisioning** tab, paste the base URL into **SCIM connector base URL**, and enter "
            "`userName` as the unique identifier."
        ),
        _(
            "Tick **Push New Users**, **Push Profile Updates** and **Push Groups**. "
            "Choose **HTTP Header**, paste the token, and save."
        ),
        _("Under **To App**, enable **Create Users**, **Update User Attributes** and **Deactivate Users**."),
        _("Assign people on **Assignments**, and choose groups on **Push Groups**."),
    ],
    notes=[
        _(
            "Okta retries by itself only after a 429, and gives up after ten attempts. After any other "
            "error, such as the 403 of a pause, the 401 of an expired token or a 503, open **Dashboard**, "
            "then **Tasks**, and retry the failed tasks."
        ),
        _(
            "Do not push a group that you also use to assign the app. Okta does not support that, and people "
            "who leave the group can stay in it here."
        ),
        _(
            "Okta sends a password with each new user, which is random unless Okta syncs passwords. This "
            "site ignores the password unless the provider is allowed to set passwords."
        ),
    ],
    sources=[
        Source(
            "Add SCIM provisioning to app integrations",
            "https://help.okta.com/oie/en-us/Content/Topics/Apps/Apps_App_Integration_Wizard_SCIM.htm",
        ),
        Source(
            "Add a private SCIM integration",
            "https://developer.okta.com/docs/guides/scim-provisioning-integration-connect/main/",
        ),
        Source(
            "Troubleshooting Group Push",
            "https://help.okta.com/en-us/Content/Topics/users-groups-profiles/usgp-group-push-troubleshoot.htm",
        ),
        Source("SCIM concepts: rate limiting", "https://developer.okta.com/docs/concepts/scim/"),
        Source(
            "Forum: a lapse in the connection",
            "https://devforum.okta.com/t/"
            "what-happens-when-there-is-a-lapse-in-connection-to-a-scim-application/22746",
        ),
    ],
)

_PING_DOCS = "https://docs.pingidentity.com/pingone/integrations/"

_PING = Guide(
    steps=[
        _(
            "Open **Integrations**, then **Provisioning**, and add a **New connection**. "
            "Select **Identity Store**, then **SCIM Outbound**."
        ),
        _(
            "Paste the base URL into **SCIM base URL**. "
            "The resources are `/Users` and `/Groups`, and the version is 2.0."
        ),
        _(
            "Choose **OAuth 2 Bearer Token** and paste the token, or **OAuth 2 Client Credentials** with the "
            "token endpoint, the client ID, and the token as the secret. Test the connection."
        ),
        _("Save and enable the connection."),
        _("Add a **New Rule** with the connection as its target, set its user filter, and enable it."),
    ],
    sources=[
        Source("Creating a SCIM connection", _PING_DOCS + "p1_create_scim_connection.html"),
        Source(
            "Create a provisioning rule",
            "https://docs.pingidentity.com/r/en-us/pingone/pingone_t_create_provisioning_rule",
        ),
    ],
)

_ONELOGIN_DOCS = "https://developers.onelogin.com/scim/"

_ONELOGIN = Guide(
    steps=[
        _("Add the app **SCIM Provisioner with SAML**, in a variant for SCIM 2.0, and save it."),
        _(
            "On its **Configuration** tab, paste the base URL into **SCIM Base URL**, and give the token as "
            "the bearer token."
        ),
        _(
            "Check that the SCIM JSON template sends `emails`, with the value `{$user.email}`. "
            "Then connect the app, and save."
        ),
        _(
            "On the **Provisioning** tab, enable provisioning. For users who are deleted in OneLogin, choose "
            "**Delete** or **Suspend**: with **Do Nothing** they keep their access here."
        ),
        _("For groups, open **Parameters**, then **Groups**, and tick **Include in User Provisioning**."),
        _(
            "On the **Rules** tab, add a rule with the action **Set Groups in** this app. Choose **Map from "
            "OneLogin**, for each **role** with a value that matches `.*`. Each role then arrives as a group."
        ),
        _("On the **Access** tab, choose the roles whose users should have access."),
    ],
    notes=[
        _(
            "An action that is ticked under **Require admin approval** is not sent until somebody approves "
            "it in OneLogin. Clear **Delete user** and **Update user**, so that people who leave lose their "
            "access without waiting for approval."
        ),
        _(
            "If users were assigned before you added the **Set Groups in** rule, reapply the mappings in "
            "OneLogin to send their groups."
        ),
        _(
            "OneLogin's core template sends neither an email address nor an `externalId`. Without an "
            "`externalId`, a deleted user gets their account back only with the same `userName` and email "
            "address."
        ),
    ],
    sources=[
        Source("Define your SCIM user schema", _ONELOGIN_DOCS + "define-user-schema"),
        Source("Create a SCIM test app", _ONELOGIN_DOCS + "create-app"),
        Source("Test your SCIM implementation", _ONELOGIN_DOCS + "test-your-scim"),
        Source("BoxyHQ's guide to OneLogin", "https://boxyhq.com/docs/directory-sync/providers/onelogin"),
    ],
)

_JUMPCLOUD = Guide(
    steps=[
        _("In the Admin Portal, open or add the application, and go to its **Identity Management** tab."),
        _(
            "Set up a custom SCIM integration for SCIM 2.0. "
            "Paste the base URL into **Base URL** and the token into **Token Key**."
        ),
        _(
            "For the test user, give an address in your own domain that nobody uses. "
            "Test the connection, and activate the integration."
        ),
        _("Bind the users who should have access to the application."),
    ],
    notes=[
        _(
            "JumpCloud tests the integration by creating a user and a group, and deleting both. They remain "
            "listed here as deleted."
        ),
        _("A staged user is not sent until they are activated in JumpCloud."),
    ],
    sources=[
        Source(
            "Custom SCIM integration",
            "https://jumpcloud.com/support/"
            "provision-and-manage-users-and-groups-in-apps-using-custom-scim-identity-management-integration",
        ),
        Source(
            "Get started: SCIM identity management",
            "https://support.jumpcloud.com/support/s/article/JumpCloud-Identity-Management-Connectors",
        ),
        Source(
            "User provisioning with SCIM and HRIS",
            "https://docs.jumpcloud.com/new/guides/user-provisioning-with-scim-and-hris/index.html",
        ),
    ],
)

_AUTHENTIK_DOCS = "https://docs.goauthentik.io/add-secure-apps/providers/scim/"

_AUTHENTIK = Guide(
    steps=[
        _(
            "In the Admin interface, open **Applications**, and create an application with **SCIM** as its "
            "**Provider Type**."
        ),
        _(
            "Give the provider the base URL, and the token as its static token. "
            "Leave **SCIM Compatibility Mode** at **Default**."
        ),
        _(
            "Select **Exclude service accounts**, and choose the groups to send. "
            "If you choose none, authentik sends every group."
        ),
        _(
            "Bind the users or groups who should have access to the application. "
            "If you bind none, authentik sends every user."
        ),
        _("Edit the application, and add the provider under **Backchannel providers**."),
    ],
    notes=[
        _("authentik sends each change as it happens, and syncs everything once an hour."),
        _(
            "If you take a group off the list of groups to send, authentik does not delete it here. Its "
            "members keep the rights that it grants."
        ),
        _(
            "By default `externalId` is the user's hashed ID, which is also the subject that authentik gives "
            "in an OpenID Connect login."
        ),
    ],
    sources=[
        Source("SCIM provider", _AUTHENTIK_DOCS),
        Source("Create a SCIM provider", _AUTHENTIK_DOCS + "create-scim-provider/"),
    ],
)

_ANY_CLIENT = Guide(
    steps=[
        _("Give the connector the base URL, and have it send the token as `Authorization: Bearer <token>`."),
        _(
            "If the connector asks for a user name and password, or a client ID and secret, use the client "
            "ID and the token."
        ),
        _(
            "Set the connector to match users by `userName`, and to send an `externalId` that is never "
            "reused."
        ),
        _("Push one test user. Any refused request appears under Activity, with the reason."),
    ],
    notes=[
        _(
            "Google Workspace provisions only the apps in its own catalogue, and cannot push to a custom "
            "one. Import its users into an identity provider that can, such as JumpCloud or Okta, and "
            "connect that. Or run a connector that reads Google's directory and sends SCIM."
        ),
    ],
)

#: The kinds that have a guide of their own.
GUIDES = {
    "entra": _ENTRA,
    "okta": _OKTA,
    "ping": _PING,
    "onelogin": _ONELOGIN,
    "jumpcloud": _JUMPCLOUD,
    "authentik": _AUTHENTIK,
}


def guide_for(kind: str) -> Guide:
    """Return the set-up guide for a kind of provider, or the generic guide if the kind has none."""
    return GUIDES.get(kind, _ANY_CLIENT)


def as_html(text: "StrOrPromise") -> SafeString:
    """Return a set-up guide's text as translated, escaped HTML, with bold and code markup as tags."""
    html = re.sub(r"`(.+?)`", r"<code>\1</code>", escape(str(text)))
    return SafeString(re.sub(r"\*\*(.+?)\*\*", r"<strong>\1</strong>", html))
