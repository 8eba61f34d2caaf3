from django.core import checks

from scim_provisioning.models import Event
from tests.sites.life import person
from tests.sites.unique_fields.models import Customer
from tests.support import Account, account, act, identity, last_event, local_account, ok, op, refused


def test_a_link_frees_the_values_of_the_old_account(idp, root):
    kim, local = person(idp, "kim"), local_account("other", handle="other")

    act(root, "provisioneduser", "link", identity(kim), account=local.username)

    assert (account(kim), account(kim).email, account(kim).handle) == (local, *["kim@example.com"] * 2)


def test_several_people_can_be_erased(idp, root):
    for user in (person(idp, "kim"), person(idp, "lee")):
        ok(idp.delete(f"/Users/{user}"), 204)
        act(root, "provisioneduser", "erase", identity(user))

    assert Account.objects.filter(handle__startswith="erased-").count() == 2


def test_a_second_blank_is_refused_by_name(idp):
    idp.make("/Users", userName="first")
    kim = idp.make("/Users", userName="kim", emails=[{"value": "kim@example.com"}])

    assert "field email" in refused(idp.change(f"/Users/{kim}", op("remove", "emails")), 400, "invalidValue")


def test_a_constant_default_does_not_fill_a_unique_field(settings):
    settings.SCIM_PROVISIONING = {}

    [found] = checks.run_checks(tags=["scim_provisioning"])

    assert (found.id, "User.handle" in found.msg) == ("scim_provisioning.W009", True)


def test_an_address_under_a_constraint_is_freed_or_queued(idp):
    ok(idp.delete(f"/Users/{idp.user('kim', externalId='1')}"), 204)
    local_account("lee", handle="lee")

    assert account(idp.user("kim", externalId="2")).email == "kim@example.com"
    sent = {"userName": "other", "emails": [{"value": "lee@example.com"}]}
    assert "review queue" in refused(idp.post("/Users", sent), 409, "uniqueness")


def test_an_account_that_a_proxy_model_saved_is_found_by_its_address(idp):
    Customer.objects.create(username="kimmy", email="kim@home.example", handle="kimmy")

    idp.user("kim", emails=[{"value": "kim@example.com", "primary": True}, {"value": "kim@home.example"}])

    assert last_event().review == Event.Review.NAMESAKE
