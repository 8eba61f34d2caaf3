"""Parse SCIM filters and PATCH paths (RFC 7644 §3.4.2.2 and §3.5.2).

The parser also accepts what connectors send beyond the RFC: unquoted or single-quoted values, `eq_ci`, paths
of any depth, and `emails[type eq "work"].value eq "x"`.
"""

from __future__ import annotations

import json
import re
from dataclasses import dataclass

from .body import UNSTORABLE
from .errors import InvalidFilter, InvalidPath, InvalidValue, ScimError, quoted
from .limits import Limits
from .schema import Attribute
from .values import TEXT_TYPES, read_scalar


@dataclass(frozen=True)
class Compare:
    """A filter term such as `userName eq "kim"`. The value is kept as text, or None for `null`."""

    path: str
    op: str
    value: str | None


@dataclass(frozen=True)
class Present:
    """The filter term `path pr`, which matches if the attribute has a value."""

    path: str


@dataclass(frozen=True)
class Not:
    term: Filter


@dataclass(frozen=True)
class Logic:
    """Two or more filter terms joined by `and` or by `or`."""

    op: str
    terms: tuple[Filter, ...]


@dataclass(frozen=True)
class Within:
    """The filter term `path[term]`, which matches if one value of the attribute satisfies all of `term`."""

    path: str
    term: Filter


Filter = Compare | Present | Not | Logic | Within


@dataclass(frozen=True)
class Path:
    """A parsed PATCH path, in the form `attribute[filter].sub_attribute`."""

    attribute: str
    filter: Filter | None = None
    sub_attribute: str | None = None


ORDERINGS = frozenset({"gt", "ge", "lt", "le"})
SUBSTRINGS = frozenset({"co", "sw", "ew"})
_OPERATORS = {"eq", "ne", "eq_ci"} | ORDERINGS | SUBSTRINGS
_NAME = re.compile(r"\s*([A-Za-z$_][\w$:./-]*)", re.ASCII)
_VALUE = re.compile(
    r"""\s*(?:"((?:[^"\\]|\\.)*+)"|'((?:[^'\\]|\\.|'')*+)'|([^\s()\[\]"'][^\s()\[\]"]*))""", re.S
)
_ESCAPE = re.compile(r"""(?:\\u[0-9A-Fa-f]{4})+|\\["'\\/bfnrt]""")


def parse_filter(text: str, limits: Limits) -> Filter:
    """Parse the text of a filter into a tree of terms, or raise InvalidFilter."""
    parser = _Parser(text, limits, InvalidFilter, "filter")
    term = parser.or_expression(0)
    parser.end()
    return term


def parse_path(text: str, limits: Limits) -> Path:
    """Parse the text of a PATCH path, or raise InvalidPath."""
    parser = _Parser(text, limits, InvalidPath, "path")
    name = parser.name()
    path = Path(name, parser.enclosed("]", 0), parser.sub_attribute()) if parser.take("[") else Path(name)
    parser.end()
    return path


def operand(attribute: Attribute, term: Compare) -> object:
    """Return a comparison's value, converted to the attribute's type.

    Raise InvalidFilter if the operator or the value does not suit that type.
    """
    unordered = term.op in ORDERINGS and attribute.type in ("boolean", "binary")
    if unordered or term.value is None or (term.op in SUBSTRINGS and attribute.type not in TEXT_TYPES):
        raise InvalidFilter(f"{term.op} cannot be used with this value of {quoted(term.path)}. Use eq or ne.")
    if attribute.type in TEXT_TYPES:
        return term.value
    try:
        return read_scalar(attribute, term.value, quoted(term.path))
    except InvalidValue as error:
        raise InvalidFilter(error.detail) from None


def positive(term: Compare) -> Filter | None:
    """Return an equivalent filter term for a comparison that uses `ne` or null, or None for any other.

    `a ne x` becomes `not (a eq x)`, `a eq null` becomes `not (a pr)`, and `a ne null` becomes `a pr`.
    """
    if term.value is None and term.op in ("eq", "eq_ci", "ne"):
        return Present(term.path) if term.op == "ne" else Not(Present(term.path))
    return Not(Compare(term.path, "eq", term.value)) if term.op == "ne" else None


class _Parser:
    """A recursive-descent parser for one filter or PATCH path, which enforces the limits on its size."""

    def __init__(self, text: str, limits: Limits, error: type[ScimError], noun: str) -> None:
        if len(text) > limits.max_filter_length:
            raise error(f"The {noun} is longer than {limits.name('max_filter_length')}.")
        self.text, self.limits, self.error, self.noun = text, limits, error, noun
        self.position = self.terms = 0

    def expected_error(self, what: str) -> ScimError:
        """Return the syntax error that says what was expected at the current position."""
        return self.error(f"The {self.noun} needs {what} at character {self.position + 1}.")

    def take(self, symbol: str) -> bool:
        """Skip whitespace, consume a one-character symbol if it comes next, and return whether it did."""
        while self.text[self.position : self.position + 1].isspace():
            self.position += 1
        found = self.text.startswith(symbol, self.position)
        self.position += found
        return found

    def keyword(self, word: str) -> bool:
        """Consume a keyword, in any letter case, if it comes next, and return whether it did."""
        match = _NAME.match(self.text, self.position)
        if match and match[1].lower() == word:
            self.position = match.end()
            return True
        return False

    def name(self, what: str = "an attribute name") -> str:
        """Consume and return the next attribute name or operator, or raise a syntax error."""
        match = _NAME.match(self.text, self.position)
        if not match:
            raise self.expected_error(what)
        if match[1].count(".") > self.limits.max_filter_depth:
            raise self.too_deep_error()
        self.position = match.end()
        return match[1]

    def sub_attribute(self) -> str | None:
        """Consume a dot and a sub-attribute's name, and return the name, or None if no dot comes next."""
        return self.name() if self.take(".") else None

    def end(self) -> None:
        """Raise a syntax error if any text is left unparsed."""
        if self.text[self.position :].strip():
            raise self.expected_error("'and', 'or' or its end")

    def too_deep_error(self) -> ScimError:
        return self.error(f"The {self.noun} nests deeper than {self.limits.name('max_filter_depth')}.")

    def or_expression(self, depth: int) -> Filter:
        terms = [self.and_expression(depth)]
        while self.keyword("or"):
            terms.append(self.and_expression(depth))
        return terms[0] if len(terms) == 1 else Logic("or", tuple(terms))

    def and_expression(self, depth: int) -> Filter:
        terms = [self.term(depth)]
        while self.keyword("and"):
            terms.append(self.term(depth))
        return terms[0] if len(terms) == 1 else Logic("and", tuple(terms))

    def enclosed(self, closer: str, depth: int) -> Filter:
        """Parse the expression after an opening bracket, and consume the closing bracket."""
        if depth >= self.limits.max_filter_depth:
            raise self.too_deep_error()
        term = self.or_expression(depth + 1)
        if not self.take(closer):
            raise self.expected_error(f"'{closer}'")
        return term

    def term(self, depth: int) -> Filter:
        """Parse an expression in parentheses, a `not` expression, or an expression about one attribute."""
        if self.take("("):
            return self.enclosed(")", depth)
        if self.keyword("not"):
            return Not(self.enclosed(")", depth) if self.take("(") else self.attribute_expression(depth))
        return self.attribute_expression(depth)

    def attribute_expression(self, depth: int) -> Filter:
        """Parse an attribute's name, followed by a comparison or by a filter in square brackets."""
        path = self.name()
        if not self.take("["):
            return self.comparison(path)
        inner = self.enclosed("]", depth)
        if sub_attribute := self.sub_attribute():
            inner = Logic("and", (inner, self.comparison(sub_attribute)))
        return Within(path, inner)

    def comparison(self, path: str) -> Filter:
        """Parse the operator and value that follow an attribute's path, and return the filter term."""
        self.terms += 1
        if self.terms > self.limits.max_filter_terms:
            raise self.error(f"The {self.noun} has more terms than {self.limits.name('max_filter_terms')}.")
        start, wanted = self.position, "one of eq, ne, co, sw, ew, gt, ge, lt, le and pr"
        op = self.name(wanted).lower()
        if op == "pr":
            return Present(path)
        if op not in _OPERATORS:
            self.position = start
            raise self.expected_error(wanted)
        return Compare(path, op, self.value())

    def value(self) -> str | None:
        """Consume a quoted or unquoted value, and return its text, or None for `null`."""
        match = _VALUE.match(self.text, self.position)
        if not match:
            raise self.expected_error("a value, in double quotes if it is text,")
        double, single, bare = match.groups()
        text = bare or _unescape(single.replace("''", "'") if double is None else double)
        if UNSTORABLE.search(text):
            raise self.expected_error("a value without NUL characters or lone surrogates")
        self.position = match.end()
        return None if bare and bare.lower() == "null" else text


def _unescape(text: str) -> str:
    """Decode the JSON escapes in a filter's string. Any other backslash is kept, as in `CORP\\kim`."""
    return _ESCAPE.sub(lambda match: "'" if match[0] == "\\'" else json.loads(f'"{match[0]}"'), text)


def pinned_paths(term: Filter | None) -> set[str]:
    """Return the lower-case attribute paths that a filter tests with `eq`, outside any `or` or `not`.

    Every resource that matches the filter must have the given value at each of these paths.
    """
    match term:
        case Compare(path, "eq", value) if value is not None:
            return {path.lower()}
        case Logic("and", terms):
            return {path for each in terms for path in pinned_paths(each)}
        case Within(path, inner):
            return {f"{path.lower()}.{name}" for name in pinned_paths(inner)}
    return set()
