import re

from django.utils.html import strip_tags

from scim_provisioning.models import Credential, IdentityProvider, RoleMapping
from scim_provisioning.models.options import OPTION_FIELDS
from tests.support import Idp, account, admin_url, django_group, group_names, group_row, ok, refused


def options_form(**changes):
    defaults = {name: option.default for name, option in OPTION_FIELDS.items() if option.default is not False}
    return {**defaults, "put_keeps": "active", "kind": "okta", "enabled": True, **changes}


def test_connecting_shows_the_secret_once_and_notices_the_first_request(root, client):
    page = root.post(admin_url("identityprovider_add"), {"kind": "okta", "slug": "hr", "adopt_local": "on"})

    secret, status = page.context["secret"], page.context["status_url"]
    provider = IdentityProvider.objects.get()
    assert (provider.options, "Push Groups" in page.text, "no-store" in page["Cache-Control"]) == (
        {"adopt_local": True, "skip_unknown_paths": True, "return_on_create": True},
        True,
        True,
    )
    assert root.get(status).json() == {"connected": False}
    ok(client.get(page.context["base_url"] + "/Users", headers={"Authorization": secret}))
    assert root.get(status).json() == {"connected": True}
    assert secret not in root.get(admin_url("identityprovider_connection", provider.pk)).text + str(
        dict(root.session)
    )


def test_rotating_revoking_and_trusting_an_issuer(root, idp):
    pk, revoke = idp.provider.pk, admin_url("identityprovider_revoke", idp.provider.pk, idp.credential.pk)
    new = root.post(admin_url("identityprovider_token", pk), {"days": 30, "read_only": "on"}).context[
        "secret"
    ]
    claims = {"issuer": "i", "audience": "a", "subject": "s", "jwks_url": "http://issuer.example/keys"}

    assert "https://" in root.post(admin_url("identityprovider_issuer", pk), claims).text
    root.post(admin_url("identityprovider_issuer", pk), {**claims, "jwks_url": "https://issuer.example/keys"})
    root.get(revoke)
    ok(idp.get("/Users"))
    root.post(revoke)

    refused(idp.get("/Users"), 401)
    idp.token = new
    refused(idp.post("/Users", {}), 403)
    assert Credential.objects.filter(kind="issuer").count() == 1


def test_options_are_labelled_fields_and_only_differences_are_stored(root, idp):
    url = admin_url("identityprovider_change", idp.provider.pk)
    assert "Mass-removal limit" in root.get(url).text
    assert "top-level attributes" in root.post(url, options_form(required="shoeSize")).text
    assert "list of domains" in root.post(url, options_form(allowed_domains="https://a.example/")).text

    root.post(url, options_form(removal_limit=5, allowed_domains="a.example, b.example"))

    assert IdentityProvider.objects.get().options == {
        "removal_limit": 5,
        "allowed_domains": ["a.example", "b.example"],
    }


def folded_groups(page):
    """Return, for each folded group of options, whether it is open and its summary."""
    found = re.findall(
        r'<details class="scim-card[^>]*?( open)?>\s*<summary>(.*?)</summary>', page.text, re.S
    )
    return [(bool(is_open), " ".join(strip_tags(summary).split())) for is_open, summary in found]


def test_every_option_appears_exactly_once(root, idp):
    page = root.get(admin_url("identityprovider_change", idp.provider.pk)).text

    assert {name: page.count(f' name="{name}"') for name in OPTION_FIELDS} == dict.fromkeys(OPTION_FIELDS, 1)


def test_a_folded_group_names_its_options_that_differ_from_the_default(root, idp):
    stored = {
        "sync_passwords": True,
        "extra_services": ["iam"],
        "strip_domain": False,
        "put_keeps": ["active"],
    }
    IdentityProvider.objects.update(options=stored)

    assert folded_groups(root.get(admin_url("identityprovider_change", idp.provider.pk))) == [
        (
            False,
            "Passwords and extra API access Changed from the default: "
            "Allow the provider to set passwords; Other APIs that the provider may call",
        ),
        (False, "How users are identified and created"),
        (False, "Connector compatibility"),
    ]


def test_a_folded_group_is_open_while_one_of_its_options_has_an_error(root, idp):
    page = root.post(admin_url("identityprovider_change", idp.provider.pk), options_form(required="shoeSize"))

    assert [is_open for is_open, _summary in folded_groups(page)] == [False, True, False]


def test_only_a_provider_without_identities_can_be_deleted(root, idp):
    idp.user("kim")

    for provider, outcome in ((idp.provider, "cannot be deleted"), (Idp("unused").provider, "was deleted")):
        url = admin_url("identityprovider_delete", provider.pk)
        assert outcome in root.post(url, {"post": "yes"}, follow=True).text

    assert list(IdentityProvider.objects.all()) == [idp.provider]


def test_blocked_removals_can_be_allowed(root, idp):
    first, second = idp.crowd(2)
    idp.options(removal_limit=1)
    idp.deactivate(first)
    refused(idp.deactivate(second), 429)
    assert "Lift the mass-removal limit" in root.get(admin_url("overview_changelist")).text

    root.post(admin_url("identityprovider_allow", idp.provider.pk))

    ok(idp.deactivate(second))
    assert "Lift the mass-removal limit" not in root.get(admin_url("overview_changelist")).text


def test_undo_previews_then_reverts_and_pauses(root, idp, monkeypatch):
    user, url = idp.user("kim"), admin_url("identityprovider_undo", idp.provider.pk)
    span = {"since": "2001-01-01T00:00", "until": "2100-01-01T00:00"}

    preview = root.get(url, span)
    assert ("may repeat these changes" in preview.text, account(user).is_active) == (True, True)
    with monkeypatch.context() as patch:
        patch.setattr("scim_provisioning.admin.undo.MAX_EVENTS", 0)
        assert "manage.py scim_undo acme" in root.post(url, span).text
    done = root.post(
        url, {"since": preview.context["since"], "until": preview.context["until"], "pause": "on"}
    )

    assert ("1 change was reverted" in done.text, account(user).is_active) == (True, False)
    refused(idp.get("/Users"), 403)


def test_role_mappings_take_effect_as_they_are_edited(root, idp):
    user = idp.user("kim")
    form = {
        "group": group_row(idp.group("Team", user)).pk,
        "auth_groups": [django_group("Editors").pk],
        "grants_staff": "on",
    }

    assert "Choose either" in root.post(admin_url("rolemapping_add"), {**form, "role": "x"}).text
    root.post(admin_url("rolemapping_add"), form)
    assert (group_names(user), account(user).is_staff) == (["Editors", "Team"], True)
    root.post(admin_url("rolemapping_delete", RoleMapping.objects.get().pk), {"post": "yes"})
    assert (group_names(user), account(user).is_staff) == (["Team"], False)
