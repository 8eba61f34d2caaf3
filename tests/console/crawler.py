"""Crawl the console and the portal, following links and submitting forms, and collect their text."""

from collections import Counter
from html.parser import HTMLParser
from urllib.parse import parse_qs, urldefrag, urljoin, urlsplit

from django.db import transaction
from django.http import HttpResponse
from django.test import Client
from django.urls import resolve

from .pseudo_locale import english, stored

_SPOKEN = ("aria-label", "title", "placeholder")
_NOT_PROSE = ("script", "style", "pre", "code", "textarea")
_CRAWLED_PREFIXES = ("/admin/scim_", "/portal/")


class Page(HTMLParser):
    """An HTML parser that collects a page's readable text, its links and its POST forms."""

    def __init__(self, html: str) -> None:
        super().__init__()
        self.texts: list[str] = []
        self.links: list[str] = []
        self.forms: list[tuple[str, dict[str, str]]] = []
        self._skipping, self._fields, self._select = 0, {}, ""
        self.feed(html)

    def handle_starttag(self, tag: str, pairs: list[tuple[str, str | None]]) -> None:
        attrs = {name: value or "" for name, value in pairs}
        self.texts += [attrs[name] for name in _SPOKEN if name in attrs]
        self._skipping += tag in _NOT_PROSE
        if tag == "a" and "href" in attrs:
            self.links.append(attrs["href"])
        elif tag == "form":
            self._fields = {}
            if attrs.get("method", "").lower() == "post":
                self.forms.append((attrs.get("action", ""), self._fields))
        elif tag == "select":
            self._select = attrs.get("name", "")
        elif tag == "option" and "selected" in attrs:
            self._fields[self._select] = attrs.get("value", "")
        elif tag in ("input", "button"):
            if tag == "input" and attrs.get("type") in ("submit", "button"):
                self.texts.append(attrs.get("value", ""))
            elif "name" in attrs and (attrs.get("type") not in ("checkbox", "radio") or "checked" in attrs):
                self._fields.setdefault(attrs["name"], attrs.get("value", "on" * ("checked" in attrs)))

    def handle_endtag(self, tag: str) -> None:
        self._skipping -= tag in _NOT_PROSE

    def handle_data(self, data: str) -> None:
        if not self._skipping:
            self.texts.append(data)


def _shape(url: str) -> tuple[object, ...]:
    """Return a value that is equal for URLs which differ only in their row, order or a filter's value."""
    parts = urlsplit(url)
    match = resolve(parts.path)
    is_filtered = bool(parse_qs(parts.query).keys() - {"ids", "next"})
    return match.view_name, match.kwargs.get("name"), match.kwargs.get("app_label"), is_filtered


class Crawler:
    """A crawler that visits one page of each shape, and records the texts and templates that it sees."""

    def __init__(self) -> None:
        #: Each text, with the first place where it was seen.
        self.texts: dict[str, str] = {}
        self.templates: set[str] = set()
        #: The text that was in the database before a form's changes were rolled back.
        self.data: set[str] = set()

    def read(self, response: HttpResponse, where: str) -> Page:
        """Record a response's texts and templates, and return its parsed page."""
        is_page = "html" in response.get("Content-Type", "") and response.templates
        page = Page(response.text if is_page else "")
        self.templates |= {template.name for template in response.templates}
        for text in page.texts:
            self.texts.setdefault(" ".join(text.split()), where)
        return page

    def send(self, client: Client, url: str, data: dict[str, object]) -> None:
        """Submit a form and record the response, then roll back the database and restore the cookies."""
        cookies = {name: morsel.value for name, morsel in client.cookies.items()}
        with transaction.atomic():
            known = len(self.texts)
            self.read(client.post(url, data, follow=True), f"POST {url}")
            if any(english(text, self.data) for text in list(self.texts)[known:]):
                self.data |= stored()
            transaction.set_rollback(True)
        client.cookies.clear()
        client.cookies.load(cookies)

    def crawl(self, client: Client, *starts: str) -> None:
        """Visit the start URLs and each shape of page that they lead to, submitting each form."""
        waiting, seen, sent = list(starts), Counter(map(_shape, starts)), set()
        for url in waiting:
            response = client.get(url, follow=True)
            assert response.status_code < 500, url
            page, here = self.read(response, url), response.request["PATH_INFO"]
            for link in (urldefrag(urljoin(here, link)).url for link in page.links):
                if link.startswith(_CRAWLED_PREFIXES) and not seen[_shape(link)]:
                    seen[_shape(link)] += 1
                    waiting.append(link)
            for action, fields in page.forms:
                target = urljoin(here, action)
                if (
                    not target.startswith(_CRAWLED_PREFIXES)
                    or "select_across" in fields
                    or _shape(target) in sent
                ):
                    continue
                sent.add(_shape(target))
                self.send(client, target, fields)
                if blank := {name: "?" for name, value in fields.items() if not value}:
                    self.send(client, target, fields | blank)
