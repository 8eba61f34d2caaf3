import re

import pytest

from scim_provisioning.models import IdentityProvider
from scim_provisioning.pages.guides import GUIDES, as_html, guide_for
from tests.guides_page import BLOCK, PAGE, refreshed
from tests.support import Idp, admin_url


def test_the_docs_page_contains_every_guide_as_it_is_now():
    page = PAGE.read_text("utf-8")

    assert BLOCK.findall(page) == [*GUIDES, "generic"]
    assert page == refreshed(page), "Run: python -m tests.guides_page"


def test_every_vendor_has_a_guide_with_sources():
    assert set(IdentityProvider.Kind.values) ^ set(GUIDES) == {"onpremise", "generic"}
    assert all(guide.sources for guide in GUIDES.values())


@pytest.mark.parametrize("kind", IdentityProvider.Kind.values)
def test_connecting_shows_the_steps_and_notes_of_the_kind(root, kind):
    page = root.post(admin_url("identityprovider_add"), {"kind": kind, "slug": "hr"}).text

    guide = guide_for(kind)
    for html in map(as_html, [*guide.steps, *guide.notes]):
        assert f"<li>{html}</li>" in page
        assert not {"*", "`"} & set(re.sub("<code>.*?</code>", "", html))
    assert all(f'href="{source.url}"' in page for source in guide.sources)
    assert ("Good to know" in page) == bool(guide.notes)


def test_marks_become_tags_and_the_rest_is_escaped():
    assert as_html("**A & B** `<token>`") == "<strong>A &amp; B</strong> <code>&lt;token&gt;</code>"


@pytest.mark.parametrize("page", ["change", "undo"])
def test_quarantine_is_mentioned_where_entra_can_be_paused(root, page):
    def text(kind):
        return root.get(admin_url(f"identityprovider_{page}", Idp(kind, kind=kind).provider.pk)).text

    assert "quarantines" in text("entra")
    assert "quarantines" not in text("okta")


def test_role_mappings_name_the_expression_that_also_removes(root):
    assert "<code>AssertiveAppRoleAssignmentsComplex(" in root.get(admin_url("rolemapping_add")).text
