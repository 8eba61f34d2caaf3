from scim_provisioning.admin.chooser import MAX_OPTIONS
from scim_provisioning.models import RoleMapping
from tests.support import admin_url, django_group, group_row, staff_client


def found(client, text, field="group"):
    options = client.get(admin_url("rolemapping_choices", field), {"q": text}).json()["options"]
    return [option["label"] for option in options]


def test_groups_are_found_by_name_and_directory(root, idp, stranger):
    for provider in (idp, stranger):
        provider.group("Équipe")
    idp.delete(f"/Groups/{idp.group('Équipe B')}")

    assert found(root, "éQUI") == ["Équipe (default)", "Équipe (globex)"]
    assert found(root, "glob équipe\0") == ["Équipe (globex)"]
    assert found(root, "globex:", "auth_groups") == ["globex: Équipe"]


def test_the_form_offers_the_chosen_group_and_a_bounded_number_of_others(root, idp):
    *_others, last = (group_row(idp.group(f"Team {number:02}")) for number in range(MAX_OPTIONS + 5))

    page = root.get(admin_url("rolemapping_add"), {"group": last.pk}).text

    assert f'value="{last.pk}" checked>{last} (default)' in page
    assert page.count(" (default)</label>") == MAX_OPTIONS + 1


def test_the_form_takes_primary_keys_and_survives_wrong_ones(root, idp):
    group, granted = group_row(idp.group("Crew")), django_group("Editors")

    for wrong in ("Crew", "9" * 30, "²"):
        assert (
            root.post(admin_url("rolemapping_add"), {"group": wrong, "auth_groups": "x"}).status_code == 200
        )
    root.post(admin_url("rolemapping_add"), {"group": group.pk, "auth_groups": [granted.pk]})

    mapping = RoleMapping.objects.get()
    assert (mapping.group, list(mapping.auth_groups.all())) == (group, [granted])
    root.post(admin_url("rolemapping_change", mapping.pk), {"group": group.pk, "grants_staff": "on"})
    assert not mapping.auth_groups.exists()


def test_only_those_who_edit_mappings_can_search(root, idp):
    viewer = staff_client("viewer", "view_rolemapping")

    assert viewer.get(admin_url("rolemapping_choices", "group")).status_code == 403
    assert root.get(admin_url("rolemapping_choices", "role")).status_code == 404
