"""Make what a browser sent to the console or the portal fit for a query."""


def search_text(typed: str) -> str:
    """PostgreSQL refuses text that holds a NUL."""
    return typed.replace("\0", "").strip()


def is_key(text: str) -> bool:
    """Whether it is a number that an integer key can hold."""
    return text.isascii() and text.isdecimal() and len(text) < 18
