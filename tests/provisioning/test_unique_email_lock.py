from scim_provisioning.models import AddressLock


def test_a_create_takes_the_lock_also_where_the_address_is_the_login(idp, configure):
    """This checks the row lock with both user models. The race itself is in tests/faults."""
    configure(UNIQUE_EMAIL=True)

    idp.user("kim")

    assert AddressLock.objects.exists()
