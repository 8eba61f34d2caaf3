import ast
import re

import pytest

from .servers import ROOT

#: Modules and arguments that describe things. They may repeat a message that is no longer sent.
PROSE = {"migrations", "guides", "explanations", "openapi", "help_text", "description"}


def messages(node):
    """Yield the strings that the code uses as values, with … for each field of an f-string."""
    match node:
        case ast.Expr(value=ast.Constant()):  # A docstring, or a string that serves as a comment.
            pass
        case ast.keyword(arg=name) if name in PROSE:
            pass
        case ast.Constant(value=str(text)):
            yield text
        case ast.JoinedStr(values=parts):
            yield "".join(part.value if isinstance(part, ast.Constant) else "…" for part in parts)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from messages(child)


def is_sent(quote, texts):
    """Return whether one message contains all parts of the quote, in order."""
    pattern = re.compile(".*".join(re.escape(part.strip()) for part in quote.split("…")))
    return any(map(pattern.search, texts))


def test_each_quoted_message_is_still_in_the_source():
    texts = [
        text
        for file in (ROOT / "scim_provisioning").rglob("*.py")
        if PROSE.isdisjoint(file.relative_to(ROOT).with_suffix("").parts)
        for text in messages(ast.parse(file.read_text("utf-8")))
    ]
    quotes = re.findall("“(.*?)”", (ROOT / "docs/troubleshooting.md").read_text("utf-8"))

    assert len(quotes) > 20
    assert [quote for quote in quotes if not is_sent(quote, texts)] == []


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ('raise Conflict(f"The user {name} is locked.")', True),
        ('def lock():\n    """The user kim is locked."""', False),
        ("lock()  # The user kim is locked.", False),
        ('Field(help_text="The user kim is locked.")', False),
        ('first, second = "The user left.", "It is locked."', False),
    ],
)
def test_only_a_whole_message_counts(source, expected):
    assert is_sent("The user … is locked", messages(ast.parse(source))) == expected
