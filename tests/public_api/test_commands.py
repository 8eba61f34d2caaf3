"""Commands. A flag that takes a value is written with "=", and each argument has its default."""

import argparse

import pytest
from django.core.management import get_commands, load_command_class

from .support import KINDS

NEEDED = "(needed)"
CREDENTIAL_FLAGS = {"--label=": "", "--read-only": False, "--expires-in=": None}
COMMANDS = {
    "scim_provider create": {
        "slug": NEEDED,
        "--kind=": "generic",
        "--directory=": None,
        "--preset=": None,
        "--option=": [],
    },
    "scim_provider list": {},
    "scim_provider set": {"slug": NEEDED, "--option=": [], "--enable": None, "--disable": None},
    "scim_provider token": {"slug": NEEDED, "--jwt": False, **CREDENTIAL_FLAGS},
    "scim_provider trust": {
        "slug": NEEDED,
        **dict.fromkeys(["--issuer=", "--audience=", "--subject=", "--jwks-url="], NEEDED),
        **CREDENTIAL_FLAGS,
    },
    "scim_provider revoke": {"slug": NEEDED, "prefix": None, "--all": False},
    "scim_provider move": {"slug": NEEDED, "target": NEEDED},
    "scim_import": {
        "slug": NEEDED,
        "--from=": None,
        "--group-model=": None,
        "--domain=": [],
        "--no-groups": False,
        "--include-privileged": False,
        "--dry-run": False,
    },
    "scim_undo": {"slug": NEEDED, "--since=": NEEDED, "--until=": None, "--dry-run": False},
    "scim_prune": {"--days=": None, "--batch-size=": 1000, "--dry-run": False},
    "scim_verify": {"--repair": False, "--overrule-staff": False, "--explain=": None},
    # Since 0.2.0, as are the last two flags above.
    "scim_provider removals": {"slug": NEEDED, "--apply": False, "--discard": False},
    "scim_provider disconnect": {"slug": NEEDED, "--users=": NEEDED},
    "scim_deliver": {"--forever": False, "--retry": False},
    "scim_maintain": {},
    "scim_portal link": {"directory": NEEDED, "--expires-in=": None, "--site-url=": None},
    "scim_portal list": {"directory": NEEDED},
    "scim_portal revoke": {"directory": NEEDED, "prefix": None, "--all": False},
}


def parser_of(words):
    name, *subcommands = words.split()
    parser = load_command_class(get_commands()[name], name).create_parser("manage.py", name)
    for subcommand in subcommands:
        [choice] = [each for each in parser._actions if isinstance(each, argparse._SubParsersAction)]
        parser = choice.choices[subcommand]
    return parser


def arguments_of(parser):
    arguments, defaults = {}, {}
    for each in parser._actions:
        default = defaults.setdefault(each.dest, each.default)  # Of flags that share a value, the first's.
        names = [flag + ("" if each.nargs == 0 else "=") for flag in each.option_strings] or [each.dest]
        arguments |= dict.fromkeys(names, NEEDED if each.required else default)
    return arguments


@pytest.mark.parametrize("words", COMMANDS)
def test_a_command_takes_the_arguments_that_it_took(words):
    old, new = COMMANDS[words], arguments_of(parser_of(words))
    was, now = ([name for name in names if not name.startswith("-")] for names in (old, new))

    assert {name: new.get(name, "(gone)") for name in old} == old
    assert now[: len(was)] == was
    assert [name for name in new if name not in old and new[name] == NEEDED] == []


@pytest.mark.parametrize(
    ("words", "flag", "values"),
    [
        ("scim_provider create", "--kind", KINDS),
        ("scim_provider create", "--preset", ["shared-directory", "iam", "soft-delete"]),
        ("scim_provider disconnect", "--users", ["deactivate", "keep"]),
        ("scim_import", "--from", ["django-scim2"]),
    ],
)
def test_a_flag_keeps_its_choices(words, flag, values):
    for value in values:
        assert value in vars(parser_of(words).parse_args(["acme", flag, value])).values()
