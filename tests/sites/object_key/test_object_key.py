import pytest

from tests.support import Account, command, ok, op


@pytest.mark.parametrize("size", [1, 3, 250])
def test_one_member_or_many_get_and_lose_their_group(idp, size):
    group = idp.group("All", *idp.crowd(size))
    assert Account.objects.filter(groups__name="All").count() == size

    ok(idp.change(f"/Groups/{group}", op("remove", "members")), 204)

    assert (Account.objects.filter(groups__name="All").count(), command("scim_verify")) == (0, "No drift.\n")
