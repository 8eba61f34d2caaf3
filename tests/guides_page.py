"""Copy the set-up guides between their markers in docs/providers.md: python -m tests.guides_page."""

import re
import textwrap
from pathlib import Path

from django.conf import settings

from scim_provisioning.pages.guides import guide_for

PAGE = Path(__file__).parent.parent / "docs" / "providers.md"
BLOCK = re.compile(r"<!-- guide: (\w+) -->\n.*?<!-- end of guide -->", re.DOTALL)


def item(bullet, text):
    """Return the text as a wrapped Markdown list item."""
    indents = {"initial_indent": bullet, "subsequent_indent": " " * len(bullet)}
    return textwrap.fill(str(text), 120, break_long_words=False, break_on_hyphens=False, **indents)


def block(kind):
    """Return the Markdown of one kind's guide, with its markers."""
    guide = guide_for(kind)
    parts = ["\n".join(item(f"{number}. ", step) for number, step in enumerate(guide.steps, 1))]
    if guide.notes:
        parts += ["Good to know:", "\n".join(item("- ", note) for note in guide.notes)]
    if guide.sources:
        parts += ["Sources:\n" + ",\n".join(f"[{title}]({url})" for title, url in guide.sources) + "."]
    return "\n\n".join([f"<!-- guide: {kind} -->", *parts, "<!-- end of guide -->"])


def refreshed(page):
    """Return the page's text with each guide replaced by its current version."""
    return BLOCK.sub(lambda found: block(found[1]), page)


if __name__ == "__main__":
    settings.configure(USE_I18N=False)
    PAGE.write_text(refreshed(PAGE.read_text("utf-8")), "utf-8")
