"""Format the changes that an event made: in full for its page, and briefly for the activity list."""

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.text import Truncator
from django.utils.translation import ngettext

from ..models import Event
from ..protocol.differences import changes_between
from ..protocol.schema import Document
from .base import pretty

_MAX_CHANGES_PER_ROW = 3
#: For each action, the changed path that the activity list omits because the action's name implies it.
_PATH_IMPLIED_BY_ACTION: dict[str, str] = {
    Event.Action.DEACTIVATE: "active",
    Event.Action.REACTIVATE: "active",
    Event.Action.DELETE: "deleted",
    Event.Action.RESTORE: "deleted",
}


def differences(event: Event) -> list[tuple[str, str, str]]:
    """Return each attribute path that the event changed, with its value before and after as text.

    For a refused request, these are the changes that it would have made.
    """

    def shown(value: object) -> str:
        return "" if value is None else value if isinstance(value, str) else pretty(value)

    return [(path, shown(old), shown(new)) for path, old, new in _changes(event)]


def summarise_changes(event: Event) -> SafeString:
    """Return HTML that lists the event's first few changes, one to a line, for the activity list.

    The result is empty for a create, where every attribute would be listed.
    """
    changes = _changes(event) if event.before and event.after else []
    changes = [change for change in changes if change[0] != _PATH_IMPLIED_BY_ACTION.get(event.action)]
    lines = [_format_change(*change) for change in changes[:_MAX_CHANGES_PER_ROW]]
    if more := len(changes[_MAX_CHANGES_PER_ROW:]):
        text = ngettext("and %(count)s more change", "and %(count)s more changes", more)
        lines.append(format_html("{}", text % {"count": more}))
    return format_html_join("", "<div>{}</div>", ((line,) for line in lines))


def _changes(event: Event) -> list[tuple[str, object, object]]:
    """Return (path, old value, new value) for each attribute that the event changed, sorted by path."""
    changes = changes_between(_flatten_state(event.before), _flatten_state(event.after))
    return [(path, old, new) for path, (old, new) in sorted(changes.items())]


def _flatten_state(state: Document | None) -> Document | None:
    """Return an event's `before` or `after` snapshot with its nested SCIM `document` moved to the top level.

    The snapshot's own empty values, `created` and `active` are dropped. The result is used to list changes.
    """
    if not state or "document" not in state:
        return state
    rest = {key: value for key, value in state.items() if key not in ("document", "created", "active")}
    return {**{key: value for key, value in rest.items() if value}, **state["document"]}


def _format_change(path: str, old: object, new: object) -> SafeString:
    """Return the HTML of one change as "attribute: old → new", with long values shortened."""
    name = Truncator(path.rpartition(":")[2]).chars(40)  # Drop an extension's URN.
    before, after = (Truncator(_value_as_text(value)).chars(40) or "\N{EN DASH}" for value in (old, new))
    if before == after:  # The values differ only in a part that was cut off.
        return format_html("{}", name)
    return format_html("{}: <del>{}</del> \N{RIGHTWARDS ARROW} <ins>{}</ins>", name, before, after)


def _value_as_text(value: object) -> str:
    """Return a JSON value as short plain text, with the entries of a list or object joined by commas."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case list():
            return ", ".join(map(_value_as_text, value[:10]))
        case {"value": inner}:
            return _value_as_text(inner)
        case dict():
            return _value_as_text(list(value.values()))
    return str(value)[:200]
