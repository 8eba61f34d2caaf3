"""Models."""

import pytest
from django.contrib.auth import get_user_model
from django.contrib.auth.models import Group

from scim_provisioning import models

FIELDS = {
    "Directory": "slug name key allowed_domains",
    "IdentityProvider": "slug kind enabled options",
    "Credential": "prefix label read_only expires_at revoked_at last_used_at",
    "ProvisionedUser": "scim_id external_id user_name display document active live locked_at deleted_at "
    "on_hold",
    "ProvisionedGroup": "scim_id external_id display_name document live deleted_at",
    "Membership": "primary start disabled attributes live",
    "Event": "created_at source actor action outcome resource_type label status reason",
}
RELATIONS = [
    (models.IdentityProvider, "directory", "many_to_one", models.Directory, "providers"),
    (models.Credential, "provider", "many_to_one", models.IdentityProvider, "credentials"),
    (models.ProvisionedUser, "provider", "many_to_one", models.IdentityProvider, "users"),
    (models.ProvisionedUser, "account", "one_to_one", get_user_model(), "scim_identity"),
    (models.ProvisionedGroup, "directory", "many_to_one", models.Directory, "groups"),
    (models.ProvisionedGroup, "provider", "many_to_one", models.IdentityProvider, None),
    (models.ProvisionedGroup, "auth_group", "one_to_one", Group, "scim_group"),
    (models.Membership, "user", "many_to_one", models.ProvisionedUser, "memberships"),
    (models.Membership, "group", "many_to_one", models.ProvisionedGroup, "memberships"),
    (models.Event, "provider", "many_to_one", models.IdentityProvider, "events"),
]


@pytest.mark.parametrize("name", FIELDS)
def test_a_model_keeps_its_label_and_fields(name):
    meta = getattr(models, name)._meta

    assert meta.label == f"scim_provisioning.{name}"
    assert set(FIELDS[name].split()) <= {field.name for field in meta.concrete_fields}


@pytest.mark.parametrize(("model", "name", "kind", "target", "way_back"), RELATIONS)
def test_a_relation_keeps_its_target_and_its_way_back(model, name, kind, target, way_back):
    field = model._meta.get_field(name)

    assert getattr(field, kind)
    assert field.related_model is target
    if way_back:
        assert field.remote_field.get_accessor_name() == field.related_query_name() == way_back


def test_a_document_model_needs_no_migration_from_the_sites_that_extend_it():
    fields = {field.name for field in models.DocumentModel._meta.fields}

    assert fields == {"document", "search", "created_at", "modified_at"}
