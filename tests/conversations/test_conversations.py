from pathlib import Path

import pytest

from tests.support import HAS_USERNAME, Idp

from .runner import Conversation, load, loaded

pytestmark = [
    pytest.mark.django_db,
    pytest.mark.skipif(not HAS_USERNAME, reason="The cases share email addresses between users."),
]

KINDS = ("generic", "entra", "okta", "ping")
#: The cases that assert a refusal, by the option that lifts it.
LIFTED = {"skip_unknown_paths": {"patch-is-atomic"}}


def cases(*patterns):
    found = [case for pattern in patterns for case in load(pattern)]
    return pytest.mark.parametrize("case", found, ids=[case["name"] for case in found])


def play(case, base="/scim/v2", **provider):
    idp = Idp("azure", **provider)
    for option, names in LIFTED.items():
        if idp.provider.options.get(option) and case["name"] in names:
            pytest.skip(f"It asserts a refusal that {option} lifts.")
    Conversation(base, idp.token).play(case)


@cases("connectors/*.json", "lifecycles/any.json")
@pytest.mark.parametrize("kind", KINDS)
def test_a_provider_of_any_kind(case, kind):
    play(case, kind=kind)


@cases("lifecycles/entra.json")
def test_entra(case):
    play(case, kind="entra")


@cases("lifecycles/okta.json")
def test_okta(case):
    play(case, kind="okta")


@cases("contracts/static-token.json")
def test_the_static_token(case, configure):
    configure(STATIC_TOKEN=(token := "a-static-token-for-the-conversations"))
    Conversation("/scim/v2", token).play(case)


@cases("contracts/soft-delete.json")
@pytest.mark.parametrize(
    "provider", [{"preset": "soft-delete"}, {"options": {"group_patch_body": True}}], ids=str
)
def test_soft_delete(case, provider):
    play(case, "/scim_v2", **provider)


@cases("contracts/shared-directory.json")
def test_a_shared_directory(case):
    play(case, "/azure/scim", preset="shared-directory", kind="entra")


@cases("contracts/iam-*.json", "lifecycles/iam.json")
def test_the_iam_dialect(case):
    play(case, "/webservice/scim2/v1", preset="iam")


def test_every_file_is_played():
    assert loaded == set(Path(__file__).parent.rglob("*.json"))
