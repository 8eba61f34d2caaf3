from datetime import timedelta
from functools import partial

from django.core.management.base import CommandError, CommandParser
from django.db.models import Q

from .....conf import get_settings
from .....db.transactions import atomically
from .....management import base
from .....models import Directory
from .....models.base import aware
from ... import links


class Command(base.Command):
    help = "Create, list and revoke the set-up links that let a customer into a directory's portal."

    def add_arguments(self, parser: CommandParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        link = actions.add_parser("link", help="create a set-up link and print it")
        listing = actions.add_parser("list", help="list a directory's set-up links")
        revoke = actions.add_parser("revoke", help="revoke one link, or all, and end their sessions")
        for action in (link, listing, revoke):
            action.add_argument("directory", help="the directory's slug or key")
        link.add_argument(
            "--expires-in",
            type=int,
            metavar="DAYS",
            help="days until the link expires (default: PORTAL_LINK_DAYS)",
        )
        link.add_argument(
            "--site-url",
            help="the URL that the link starts with, such as https://app.example.com (default: SITE_URL)",
        )
        revoke.add_argument("prefix", nargs="?", help="the prefix of the link to revoke, as `list` shows it")
        revoke.add_argument("--all", action="store_true", help="revoke all of the directory's links")

    def handle(self, *args: object, action: str, directory: str, **options: object) -> None:
        found = list(Directory.objects.filter(Q(slug=directory) | Q(key=directory)).order_by("pk"))
        if len(found) > 1:
            both = " and ".join(map(_describe, found))
            raise CommandError(
                f"{directory!r} names both {both}. Give a slug or key that only one of them has."
            )
        if not found:
            raise CommandError(
                f"There is no directory {directory!r}. Add it in the console, or with ensure_directory()."
            )
        getattr(self, f"_{action}")(found[0], **options)

    def _link(self, directory: Directory, expires_in: int | None, site_url: str | None, **_: object) -> None:
        lifetime = None if expires_in is None else timedelta(days=max(0, min(expires_in, links.MAX_DAYS + 1)))
        link, path = atomically(partial(links.issue, self.actor, directory, lifetime))
        site = (site_url or get_settings().site_url).rstrip("/")
        if Directory.objects.allowing_any_domain().filter(pk=directory.pk).exists():
            self.stdout.write(
                f"Warning: {directory} has no allowed domains, so it could claim anybody's login."
            )
        if not site:
            self.stdout.write(
                "SITE_URL is not set, so only a path is printed. Put this site's URL before it."
            )
        self.stdout.write(f"This link is for {_describe(directory)}.")
        self.stdout.write(f"It can be opened once, until {aware(link.expires_at):%Y-%m-%d %H:%M %Z}:")
        self.stdout.write(site + path)

    def _list(self, directory: Directory, **_: object) -> None:
        lines = [
            f"{link}  {link.state}  expires {aware(link.expires_at):%Y-%m-%d %H:%M %Z}"
            for link in directory.setup_links.order_by("pk")
        ]
        self.stdout.write("\n".join(lines) or f"{directory} has no links.")

    def _revoke(self, directory: Directory, prefix: str | None, all: bool, **_: object) -> None:
        if bool(prefix) == all:
            raise CommandError("Give the prefix of one link, as `scim_portal list` shows it, or --all.")
        chosen = [
            each for each in directory.setup_links.filter(revoked_at=None) if all or each.prefix == prefix
        ]
        if not chosen and not all:
            raise CommandError(f"{directory} has no such link, or it is revoked already.")
        for link in chosen:
            atomically(partial(links.revoke, self.actor, link))
            self.stdout.write(f"Revoked {link}.")


def _describe(directory: Directory) -> str:
    """Return the directory's name, slug and key, for use in a message."""
    key = "" if directory.key is None else f", key {directory.key!r}"
    return f"{directory.title!r} (slug {directory.slug}{key})"
