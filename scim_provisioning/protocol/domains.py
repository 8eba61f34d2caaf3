"""Which addresses lie within a list of email domains."""

from collections.abc import Iterable
from unicodedata import normalize

from .errors import OutsideDomains, quoted
from .values import fold


def _normalise_address(text: str) -> str:
    # Django gives logins the NFKC form, which turns a full-width at sign into a real one.
    return fold(normalize("NFKC", text)).strip()


def is_address_like(text: str) -> bool:
    return "@" in _normalise_address(text)


class Domains:
    """Email domains, in any letter case. A subdomain needs an entry of its own."""

    def __init__(self, listed: Iterable[str]) -> None:
        self._folded_domains = sorted({fold(domain).strip().lstrip("@") for domain in listed})

    def covers(self, address: str) -> bool:
        """Return whether the address is in one of them. An empty list covers nothing."""
        _name, at, domain = _normalise_address(address).rpartition("@")
        return bool(at) and domain in self._folded_domains

    def allows(self, text: str) -> bool:
        """Return whether it is covered, or is no address. An empty list allows anything."""
        return not self._folded_domains or not is_address_like(text) or self.covers(text)

    def refusal(self, texts: Iterable[str]) -> OutsideDomains | None:
        """Return the error for the first of these that is not allowed."""
        outside = sorted(_normalise_address(text) for text in texts if not self.allows(text))
        if not outside:
            return None
        return OutsideDomains(
            f"{quoted(outside[0])} in userName or emails is outside this provider's domains. "
            f"Use one of: {', '.join(self._folded_domains)}."
        )
