from allauth.idp.oidc.models import Token

from tests.sites.life import person
from tests.support import account, local_account, ok, refused


def test_only_the_present_address_logs_in(idp, client):
    idp.options(sync_passwords=True, allowed_domains=["example.com"])
    kim = idp.user("kim", displayName="Kim Vance", password="plum-harbour-52")

    ok(idp.patch(f"/Users/{kim}", {"userName": "K.Day@example.com"}))

    def logs_in(address):
        client.post("/accounts/login/", {"login": address, "password": "plum-harbour-52"})
        return "_auth_user_id" in client.session

    assert (account(kim).name, logs_in("kim@example.com"), logs_in("k.day@example.com")) == (
        "Kim Vance",
        False,
        True,
    )


def test_a_removal_deletes_the_tokens_that_allauth_issued(idp):
    kim, lee = person(idp, "kim"), person(idp, "lee")
    for user in (kim, lee):
        Token.objects.create(type=Token.Type.REFRESH_TOKEN, hash=user, user=account(user))

    ok(idp.deactivate(kim))

    assert [token.user for token in Token.objects.all()] == [account(lee)]


def test_an_address_in_any_letter_case_collides_into_the_queue(idp):
    local_account("McKay")

    assert "review queue" in refused(idp.post("/Users", {"userName": "mckay@example.com"}), 409, "uniqueness")
