"""Check email addresses against a list of allowed domains."""

from collections.abc import Iterable
from unicodedata import normalize

from .errors import OutsideDomains, quoted
from .values import fold


def _normalise_address(text: str) -> str:
    """Return an email address in NFKC form, case-folded and stripped, so that it can be compared."""
    # Django gives logins the NFKC form, which turns a full-width at sign into a real one.
    return fold(normalize("NFKC", text)).strip()


def is_address_like(text: str) -> bool:
    """Return whether the text contains an at sign, or a character that normalises to one."""
    return "@" in _normalise_address(text)


class Domains:
    """A list of email domains, compared case-insensitively. A domain does not include its subdomains."""

    def __init__(self, listed: Iterable[str]) -> None:
        self._folded_domains = sorted({fold(domain).strip().lstrip("@") for domain in listed})

    def covers(self, address: str) -> bool:
        """Return whether the address is in one of the listed domains. An empty list covers no address."""
        _name, at, domain = _normalise_address(address).rpartition("@")
        return bool(at) and domain in self._folded_domains

    def allows(self, text: str) -> bool:
        """Return whether the text is an address in a listed domain, or is not an address at all.

        An empty list allows any text.
        """
        return not self._folded_domains or not is_address_like(text) or self.covers(text)

    def refusal(self, texts: Iterable[str]) -> OutsideDomains | None:
        """Return an OutsideDomains error that names one address that is not allowed, or None if all are."""
        outside = sorted(_normalise_address(text) for text in texts if not self.allows(text))
        if not outside:
            return None
        return OutsideDomains(
            f"{quoted(outside[0])} in userName or emails is outside this provider's domains. "
            f"Use one of: {', '.join(self._folded_domains)}."
        )
