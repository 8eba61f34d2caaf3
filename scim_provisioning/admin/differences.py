"""What an event changed: in full for its page, and in a few words for its row."""

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from ..models import Event
from ..protocol.differences import changes_between
from ..protocol.schema import Document
from .base import pretty

_IN_A_ROW = 3
#: The path that an action's name already speaks for.
_IMPLIED: dict[str, str] = {
    Event.Action.DEACTIVATE: "active",
    Event.Action.REACTIVATE: "active",
    Event.Action.DELETE: "deleted",
    Event.Action.RESTORE: "deleted",
}


def differences(event: Event) -> list[tuple[str, str, str]]:
    """Each path that the event changed, or would have, with its value before and after."""

    def shown(value: object) -> str:
        return "" if value is None else value if isinstance(value, str) else pretty(value)

    return [(path, shown(old), shown(new)) for path, old, new in _changes(event)]


def in_brief(event: Event) -> SafeString:
    """The first changes, one to a line. A new row has none: all of it would be listed."""
    changes = _changes(event) if event.before and event.after else []
    changes = [change for change in changes if change[0] != _IMPLIED.get(event.action)]
    lines = [_line(*change) for change in changes[:_IN_A_ROW]]
    if more := len(changes[_IN_A_ROW:]):
        lines.append(format_html("{}", _("and %(count)s more") % {"count": more}))
    return format_html_join("", "<div>{}</div>", ((line,) for line in lines))


def _changes(event: Event) -> list[tuple[str, object, object]]:
    changes = changes_between(_flat(event.before), _flat(event.after))
    return [(path, old, new) for path, (old, new) in sorted(changes.items())]


def _flat(state: Document | None) -> Document | None:
    if not state or "document" not in state:
        return state
    rest = {key: value for key, value in state.items() if key not in ("document", "created", "active")}
    return {**{key: value for key, value in rest.items() if value}, **state["document"]}


def _line(path: str, old: object, new: object) -> SafeString:
    name = Truncator(path.rpartition(":")[2]).chars(40)  # Without an extension's URN.
    before, after = (Truncator(_words(value)).chars(40) or "\N{EN DASH}" for value in (old, new))
    if before == after:  # They differ in what is left out here.
        return format_html("{}", name)
    return format_html("{}: <del>{}</del> \N{RIGHTWARDS ARROW} <ins>{}</ins>", name, before, after)


def _words(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case list():
            return ", ".join(map(_words, value[:10]))
        case {"value": inner}:
            return _words(inner)
        case dict():
            return _words(list(value.values()))
    return str(value)[:200]
