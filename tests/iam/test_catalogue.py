"""Behaviour that every resource type of the dialect shares."""

import json
import random
from copy import deepcopy

import pytest
from django.contrib import admin
from django.core import serializers
from django.test import Client

from scim_provisioning.contrib.iam.urls import service, urlpatterns
from scim_provisioning.models import Event, ProvisionedUser
from tests.fuzz import mutate
from tests.iam.conftest import BASE, Iam
from tests.routes import METHODS, OPEN, every_path, stored_state
from tests.support import Idp, act, command, ok, op, refused


def test_the_declarations_are_sound():
    service.validate()

    assert len(service.resources) == 24


def test_every_route_needs_a_credential_with_the_preset(catalogue, client):
    plain, before = Idp("plain", base=BASE, directory="default"), stored_state()

    for path in every_path(urlpatterns, catalogue):
        for method in METHODS if path not in OPEN else ():
            assert client.generic(method, BASE + path).status_code == 401, (method, path)
            assert plain.request(method, path, {}).status_code == 403, (method, path)

    assert stored_state() == before


def test_every_route_hides_and_keeps_another_directorys_rows(catalogue):
    intruder = Idp("intruder", base=BASE, preset="iam")
    body, before = (
        {"Operations": [op("replace", "description", "x")], "pin": "1", "value": {}},
        stored_state(),
    )

    for path in every_path(urlpatterns, catalogue):
        for method in METHODS:
            response = intruder.request(method, path, body)
            if any(part.isdigit() for part in path.split("/")):
                assert response.status_code in (204 if method == "OPTIONS" else 404, 405), (method, path)
            elif "Schemas" not in path and "ResourceTypes" not in path:
                assert b'"Resources":[{' not in response.content, (method, path)

    assert stored_state() == before
    refused(
        intruder.post("/ProcessInstance", {"processDefinition": catalogue["ProcessDefinition"]}),
        400,
        "invalidValue",
    )
    refused(intruder.post("/Host", {"name": "h", "network": "lan"}), 400, "invalidValue")


def test_a_neighbour_shares_the_records_but_not_the_people(catalogue):
    neighbour = Iam("neighbour", directory="default")

    assert [neighbour.find(path) for path in ("/User", "/UserGroup", "/OtpDevice")] == [[], [], []]
    assert neighbour.read(f"/MailList/{catalogue['MailList']}")["explodedUsersList"] == []
    assert neighbour.find("/VaultFolder", "ownerUsers eq nora or ownerUsers pr") == []


def test_what_was_read_can_be_put_back_unchanged_and_its_links_resolve(iam, catalogue):
    for name, key in catalogue.items():
        shown, events = iam.read(f"/{name}/{key}"), Event.objects.count()
        if "put" in service.resources[name].operations:
            assert ok(iam.put(f"/{name}/{key}", shown)) == shown
            assert Event.objects.count() == events, name
        for link, url in shown["meta"].get("links", {}).items():
            if link != "responseChallenge":
                found = iam.read(url.partition(BASE)[2])
                assert found.get("totalResults", 1) or link in ("children", "administrators"), url


def test_every_returned_attribute_can_be_filtered_and_sorted(iam, catalogue):
    unsearchable = {"listsBelong", "explodedUsersList", "groups", "schemas", "meta"}
    for name, key in catalogue.items():
        for attribute, value in iam.read(f"/{name}/{key}").items():
            if (
                attribute not in unsearchable
                and value not in ([], {}, "")
                and attribute not in ("attributes", "variables")
            ):
                is_time = service.resources[name].schema.root.child(attribute).type == "dateTime"
                test = (
                    "pr"
                    if isinstance(value, list | dict)
                    else f"{'ge' if is_time else 'eq'} {json.dumps(value)}"
                )
                sort_by = "" if attribute == "comments" else attribute
                assert key in iam.find(f"/{name}", f"{attribute} {test}", sortBy=sort_by), (name, attribute)


def test_no_secret_is_returned_stored_or_logged(iam, catalogue):
    secrets = {"System": {"param3": "plum-1"}, "Account": {"password": {"value": "plum-2"}}}
    secrets["FederationMember"] = {"openidSecret": "plum-3", "keytabs": ["plum-4"]}

    for name, values in secrets.items():
        operations = [op("replace", attribute, value) for attribute, value in values.items()]
        assert "plum" not in str(ok(iam.change(f"/{name}/{catalogue[name]}", *operations)))
        refused(iam.get(f"/{name}", filter=f"{next(iter(values))} eq plum-5"), 400, "invalidFilter")

    assert "plum" not in stored_state() + serializers.serialize("json", Event.objects.all())


def test_erasing_a_user_reaches_the_records_and_their_events(iam, catalogue, root):
    iam.delete(f"/User/{catalogue['User']}")

    act(root, "provisioneduser", "erase", ProvisionedUser.objects.get())

    left = stored_state() + serializers.serialize("json", Event.objects.all())
    assert "nora@example" not in left
    assert "Vance" not in left


def test_every_record_can_be_browsed_in_the_admin(catalogue, root):
    models = [model for model in admin.site._registry if model._meta.app_label == "scim_iam"]

    assert len(models) > 10
    for model in models:
        url = f"/admin/scim_iam/{model._meta.model_name}/"
        urls = [url, f"{url}?q=x", *(f"{url}{row.pk}/change/" for row in model.objects.all())]
        assert {root.get(each).status_code for each in urls} == {200}, url


@pytest.mark.parametrize("seed", range(2))
def test_mutated_bodies_never_crash(iam, catalogue, seed):
    chance = random.Random(seed)
    bodies = {name: iam.read(f"/{name}/{key}", excludedAttributes="meta") for name, key in catalogue.items()}
    seen = set()

    for name in chance.choices(list(catalogue), k=200):
        sent = json.dumps(mutate(chance, deepcopy(bodies[name])))
        method, path = chance.choice(
            [("POST", f"/{name}"), *((each, f"/{name}/{catalogue[name]}") for each in ("PUT", "PATCH"))]
        )
        status = iam.request(method, path, sent.encode()).status_code
        seen.add(status // 100)
        assert status < 500, sent[:2000]

    assert seen == {2, 4}
    assert command("scim_verify") == "No drift.\n"


def test_cors_is_off_by_default_and_read_only_when_on(db, configure):
    def preflight(path="/scim/v2/Users", method="GET", origin="https://app.example"):
        response = Client().options(path, headers={"Origin": origin, "Access-Control-Request-Method": method})
        return response.get("Access-Control-Allow-Origin"), response.get("Access-Control-Allow-Methods")

    assert preflight() == (None, None)
    configure(CORS_ORIGINS=["https://app.example"])

    assert preflight() == preflight(f"{BASE}/User") == ("https://app.example", "GET, HEAD, OPTIONS")
    assert (
        preflight(method="DELETE")
        == preflight(origin="https://evil.example")
        == preflight("/admin/")
        == (None, None)
    )
    configure(CORS_ORIGINS=["*"], CORS_METHODS=["delete"])
    assert preflight(method="DELETE", origin="https://any.example") == ("https://any.example", "DELETE")


def test_a_put_that_sets_nothing_blanks_nothing(iam, catalogue):
    assert set(catalogue) == {kind["name"] for kind in iam.read("/ResourceTypes")["Resources"]}
    for name, key in catalogue.items():
        before = iam.read(path := f"/{name}/{key}")

        response = iam.put(path, {"id": before["id"], "shoeSize": 44})

        assert response.status_code == (400 if "put" in service.resources[name].operations else 405), path
        assert iam.read(path) == before


def test_a_domain_value_cannot_be_emptied(iam):
    path = f"/DomainValue/{iam.make('/DomainValue', value='leeds')}"

    assert "needs" in refused(iam.put(path, {"description": "Leeds"}), 400, "invalidValue")
    assert "needs" in refused(iam.change(path, op("remove", "value")), 400, "invalidValue")
    assert iam.read(path)["value"] == "leeds"


def test_an_unset_server_is_the_text_null(iam):
    iam.make("/Network", name="lan", ip="192.0.2.0")
    iam.make("/Host", name="files", network="lan")
    with_server, without = iam.person("nora", homeServer="files"), iam.person("rune")

    assert iam.read(f"/User/{without}")["homeServer"] == "null"
    assert iam.find("/User", 'homeServer eq "null"') == [without]
    assert iam.find("/User", 'homeServer ne "null"') == iam.find("/User", "homeServer pr") == [with_server]
