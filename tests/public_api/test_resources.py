"""Custom resources."""

import inspect

import pytest

from scim_provisioning import resources

from .support import plain

DECLARATIONS = {
    "Field": {},
    "Reference": {"to": "User"},
    "Through": {"source": "parent.stage"},
    "Computed": {"function": str},
    "Secret": {},
    "Stored": {},
}
DECLARATION_DEFAULTS = {
    "type": None,
    "required": None,
    "read_only": False,
    "immutable": False,
    "default": None,
    "choices": (),
    "aliases": (),
    "case_exact": None,
    "description": "",
    "hidden": False,
}
OWN_DEFAULTS = {
    "Through": {"read_only": True},
    "Computed": {"read_only": True},
    "Stored": {"type": "string", "multi": False},
}


@pytest.mark.parametrize("name", DECLARATIONS)
def test_a_declaration_keeps_its_options_and_their_defaults(name):
    declare, needed = getattr(resources, name), DECLARATIONS[name]
    defaults = DECLARATION_DEFAULTS | OWN_DEFAULTS.get(name, {})
    # Computed is always read-only, and has never taken the option.
    spelled_out = {key: value for key, value in defaults.items() if (name, key) != ("Computed", "read_only")}

    for declaration in (declare(**needed), declare(**needed, **spelled_out)):
        assert {key: getattr(declaration, key) for key in defaults} == defaults


def test_a_model_resource_keeps_its_declarations():
    defaults = {
        "description": "",
        "operations": ["list", "get", "create", "put", "patch", "delete"],
        "id_field": "pk",
        "id_type": "string",
        "case_exact": False,
    }
    declared = {name for base in resources.ModelResource.__mro__ for name in inspect.get_annotations(base)}

    assert {name: plain(getattr(resources.ModelResource, name)) for name in defaults} == defaults
    assert {"name", "endpoint", "urn", "model", "scope", "attributes"} <= declared


def test_a_context_has_its_provider():
    assert "provider" in inspect.signature(resources.Context).parameters
