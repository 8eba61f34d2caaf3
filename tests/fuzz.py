"""Seeded generators of bad input."""

ODD = [
    None,
    True,
    False,
    0,
    -1,
    2**31,
    2**63,
    10**40,
    1.5,
    1e308,
    "",
    " ",
    "x" * 300,
    "é" * 600,
    "İ" * 400,
    "\0",
    "\ud800",
    "💥",
    "%_\\'\"{0}",
    "0001-01-01T00:00:00+23:00",
    "9999-12-31T23:59:59-23:00",
    "bulkId:b",
    [],
    [[]],
    [None],
    ["a", 1],
    {},
    {"value": None},
    {"value": []},
    {"": {"": 1}},
    [{"value": "x", "primary": "yes"}],
]
NAMES = """
userName id active name name.givenName emails emails.value emails.primary roles value type primary
meta meta.created meta.version groups members members.value display manager floors password user
user.emails group.members.display attributes attributes.a.b start budget due team team.groups parent
parentStage nameLength x509Certificates $ref a..b urn:x:y schemas
""".split()  # noqa: SIM905
OPERATORS = ["eq", "ne", "co", "sw", "ew", "gt", "le", "eq_ci", "pr"]
VALUES = [
    '"x"',
    '""',
    "'%'",
    "true",
    "null",
    "1",
    "-1.5",
    "1e999",
    "9" * 30,
    '"2030-01-01T00:00:00Z"',
    '"0001-01-01T00:00:00+01:00"',
    '"9999-12-31"',
    '"\\u0000"',
    '"\\ud800"',
    '"💥\\\\"',
    '"{0}%s"',
]


def _spots(value):
    keys = value.keys() if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from _spots(value[key])


def mutate(chance, body):
    """Replace, drop or rename one value, anywhere in a body."""
    holder, key = chance.choice(list(_spots(body)))
    roll = chance.random()
    if roll < 0.1:
        del holder[key]
    elif roll < 0.2 and isinstance(holder, dict):
        holder[chance.choice([*NAMES, "", "\0"])] = holder.pop(key)
    else:
        holder[key] = chance.choice(ODD)
    return body


def _term(chance, depth=0):
    name, roll = chance.choice(NAMES), chance.random()
    if depth < 2 and roll < 0.35:
        return chance.choice(["{n}[{t}]", "not ({t})", "{t} or {n} pr", "{n}[{t}].value eq 1"]).format(
            n=name, t=_term(chance, depth + 1)
        )
    operator = chance.choice(OPERATORS)
    return f"{name} pr" if operator == "pr" else f"{name} {operator} {chance.choice(VALUES)}"


def scramble(chance, path=False):
    """Return a filter or PATCH path that is mostly well-formed, and seldom sensible."""
    name = chance.choice(NAMES)
    text = (
        chance.choice([name, f"{name}[{_term(chance, 1)}]", f"{name}[{_term(chance, 1)}].value"])
        if path
        else _term(chance)
    )
    if chance.random() < 0.15:
        cut = chance.randrange(len(text))
        text = text[:cut] + chance.choice(["", "(", "]", '"', "\\", "."]) + text[cut + 1 :]
    return text
