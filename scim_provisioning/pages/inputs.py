"""Clean and check text from a browser before the console or the portal uses it in a query."""


def search_text(typed: str) -> str:
    """Return typed search text without surrounding spaces or NUL characters, which PostgreSQL refuses."""
    return typed.replace("\0", "").strip()


def is_integer_pk(text: str) -> bool:
    """Return whether the text is a whole number that fits in an integer primary key."""
    return text.isascii() and text.isdecimal() and len(text) < 18
