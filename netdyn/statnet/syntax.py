"""Parses the part of R's syntax that formulas use. It knows no term, and evaluates nothing."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from netdyn.errors import ModelError

MOST_CHARACTERS = 100_000  # room for a bound on the degree of each of many thousand actors
MOST_DEPTH = 40  # real formulas stay below 10, and Python's stack allows some hundred
_SHOWN = 60  # characters on either side of an error's place

Scalar = bool | float | str | None  # None is NA


class FormulaError(ModelError):
    """An error whose message already shows its place in the formula."""


@dataclass
class Source:
    """The text of a formula, and how many values its ranges and arithmetic have made so far."""

    text: str
    values_made: float = 0


@dataclass(frozen=True)
class Node:
    """A piece of a formula, with the whole text and its place in that."""

    source: Source = field(compare=False, repr=False)
    start: int = field(compare=False, repr=False)

    def error(self, message: str) -> FormulaError:
        """Return an error that shows the line, with a caret under this piece."""
        before = self.source.text[: self.start].rpartition("\n")[2]
        after = self.source.text[self.start :].partition("\n")[0]
        before = "..." + before[-_SHOWN:] if len(before) > _SHOWN else before
        after = after[:_SHOWN] + "..." if len(after) > _SHOWN else after
        line = "".join(c if c.isprintable() else " " for c in before + after)
        return FormulaError(f"{message}\n    {line}\n    {' ' * len(before)}^")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give this place to the errors that have none."""
        try:
            yield
        except FormulaError:
            raise
        except ModelError as error:
            raise self.error(str(error)) from None


@dataclass(frozen=True)
class Constant(Node):
    """A number, a string, TRUE, FALSE or NA."""

    value: Scalar


@dataclass(frozen=True)
class Name(Node):
    """A symbol, such as ``edges`` or ``NULL``."""

    name: str


class Argument(NamedTuple):
    """An argument of a call. `keyword` is None if it is given by position."""

    keyword: Name | None
    value: Node


@dataclass(frozen=True)
class Call(Node):
    """A call of a function or an operator. A sum has all its summands as arguments."""

    name: str
    arguments: tuple[Argument, ...]
    depth: int = field(compare=False, default=1)

    @property
    def operands(self) -> list[Node]:
        """The arguments without their keywords."""
        return [argument.value for argument in self.arguments]


def operands_of(node: Node, *names: str) -> list[Node]:
    """Return the operands if the node is a call of one of these, and else an empty list."""
    return node.operands if isinstance(node, Call) and node.name in names else []


_TOKEN = re.compile(
    r"""(?P<space>\s+|\#[^\n]*)
    |(?P<number>0[xX][0-9a-fA-F]{1,13}L?|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)
    |(?P<name>(?:[^\W\d_]|\.)[\w.]*)
    |(?P<quoted>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`(?:[^`\\]|\\.)*`)
    |(?P<symbol>%[^%\n]*%|\*\*|[<>=!]=|&&|\|\||[-+*/^:~<>!&|=(),$])""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(
    r"\\(?:x([0-9a-fA-F]{1,2})|u([0-9a-fA-F]{1,4})|U([0-9a-fA-F]{1,8})|[uU]\{([0-9a-fA-F]{1,8})\}"
    r"|([0-7]{1,3})|(.))",
    re.DOTALL,
)
_ESCAPED = dict(zip("abfnrtv\\\"'` \n", "\a\b\f\n\r\t\v\\\"'` \n", strict=True))
_CONSTANTS: dict[str, Scalar] = {"TRUE": True, "FALSE": False, "Inf": math.inf}
_CONSTANTS |= dict.fromkeys(("NA", "NaN", "NA_integer_", "NA_real_", "NA_character_"))
_SYNONYMS = {"**": "^", "&&": "&", "||": "|"}

# How tightly each operator binds, as in R's ?Syntax. "%" stands for all such as %in%.
_INFIX = {"~": 1, "|": 2, "&": 3, "+": 6, "-": 6, "*": 7, "/": 7, "%": 8, ":": 9, "^": 11, "$": 12}
_INFIX |= dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), 5)
_PREFIX = {"~": 1, "!": 4, "+": 10, "-": 10}


@dataclass(frozen=True)
class _Symbol(Node):
    text: str  # empty at the end of the formula


def _unquoted(text: str, place: Node) -> str:
    def character(escape: re.Match[str]) -> str:
        *hexadecimal, octal, letter = escape.groups()
        if letter in _ESCAPED:
            return _ESCAPED[letter]
        if letter is None:
            code = int(octal, 8) if octal else int(next(filter(None, hexadecimal)), 16)
            if 0 < code < 0xD800 or 0xDFFF < code <= 0x10FFFF:
                return chr(code)
        raise place.error(f"R knows no escape {escape[0]!r} in a string.")

    return _ESCAPE.sub(character, text[1:-1])


def _tokens(source: Source) -> Iterator[Node]:
    start = 0
    while start < len(source.text):
        if not (match := _TOKEN.match(source.text, start)):
            found, place = source.text[start], Node(source, start)
            if found in "\"'`":
                raise place.error("This quotation mark is never closed.")
            hint = " Use plain quotation marks." if found in "“”‘’" else ""
            raise place.error(f"A formula cannot have {found!r} here.{hint}")
        text, kind = match[0], match.lastgroup
        if kind == "number":
            digits = text.removesuffix("L")
            yield Constant(source, start, float(int(digits, 16) if "x" in text.lower() else digits))
        elif kind == "name" and text in _CONSTANTS:
            yield Constant(source, start, _CONSTANTS[text])
        elif kind == "name":
            yield Name(source, start, text)
        elif kind == "quoted":
            inside = _unquoted(text, Node(source, start))
            yield Name(source, start, inside) if text[0] == "`" else Constant(source, start, inside)
        elif kind == "symbol":
            yield _Symbol(source, start, _SYNONYMS.get(text, text))
        start = match.end()
    yield _Symbol(source, len(source.text.rstrip()), "")


def _too_deep(place: Node) -> FormulaError:
    return place.error(f"The formula is nested more than {MOST_DEPTH} deep.")


def _call(place: Node, name: str, arguments: list[Argument]) -> Call:
    depth = 1 + max((a.value.depth for a in arguments if isinstance(a.value, Call)), default=0)
    if depth > MOST_DEPTH:
        raise _too_deep(place)
    return Call(place.source, place.start, name, tuple(arguments), depth)


def _operation(symbol: _Symbol, *operands: Node) -> Call:
    return _call(symbol, symbol.text, [Argument(None, operand) for operand in operands])


class _Parser:
    """Reads expressions by precedence climbing."""

    def __init__(self, source: Source) -> None:
        self.tokens = list(_tokens(source))[::-1]  # the next is the last

    def symbol(self, ahead: int = 0) -> str | None:
        """Return a coming token's text, if it is an operator, a bracket or the end."""
        token = self.tokens[-1 - ahead]
        return token.text if isinstance(token, _Symbol) else None

    def expect(self, text: str, wanted: str) -> None:
        if self.symbol() != text:
            raise self.unexpected(wanted)
        self.tokens.pop()

    def unexpected(self, wanted: str) -> FormulaError:
        where = ", but the formula ends" if self.symbol() == "" else " here"
        return self.tokens[-1].error(f"Expected {wanted}{where}.")

    def expression(self, floor: int, depth: int) -> Node:
        """Read on while the operators bind more tightly than `floor`."""
        if depth > MOST_DEPTH:
            raise _too_deep(self.tokens[-1])
        left = self.operand(depth)
        while isinstance(symbol := self.tokens[-1], _Symbol):
            power = _INFIX.get("%" if symbol.text.startswith("%") else symbol.text, 0)
            if power <= floor:
                break
            self.tokens.pop()
            is_from_right = symbol.text == "^"
            operands = [left, self.expression(power - 1 if is_from_right else power, depth + 1)]
            while symbol.text == "+" == self.symbol():  # a long sum is not a deep one
                self.tokens.pop()
                operands.append(self.expression(power, depth + 1))
            left = _operation(symbol, *operands)
        return left

    def operand(self, depth: int) -> Node:
        if self.symbol() not in (None, "(", *_PREFIX):
            raise self.unexpected("a name or a value")
        token = self.tokens.pop()
        if isinstance(token, _Symbol):
            inside = self.expression(_PREFIX.get(token.text, 0), depth + 1)
            if token.text == "(":
                self.expect(")", "an operator or ')'")
            return _operation(token, inside)
        if isinstance(token, Name) and self.symbol() == "(":
            self.tokens.pop()
            if not re.match(r"[\w.]", token.name):  # `+`(a) must not pass for an operation
                raise token.error(f"A formula cannot call {token.name!r}.")
            return _call(token, token.name, self.arguments(depth + 1))
        return token

    def arguments(self, depth: int) -> list[Argument]:
        found: list[Argument] = []
        while self.symbol() != ")":
            if found:
                self.expect(",", "',' or ')'")
            keyword = self.keyword()
            found.append(Argument(keyword, self.expression(0, depth)))
        self.tokens.pop()
        return found

    def keyword(self) -> Name | None:
        token = self.tokens[-1]
        if isinstance(token, Constant) and isinstance(token.value, str):
            token = Name(token.source, token.start, token.value)
        if not (isinstance(token, Name) and self.symbol(1) == "="):
            return None
        del self.tokens[-2:]
        return token


def parse(text: str) -> Node:
    """Return the tree of one R expression. A line break counts as a space."""
    source = Source(text)
    if len(text) > MOST_CHARACTERS:
        place = Node(source, MOST_CHARACTERS)
        raise place.error(f"The formula is longer than {MOST_CHARACTERS:,} characters.")
    parser = _Parser(source)
    tree = parser.expression(0, 0)
    parser.expect("", "an operator, such as '+',")
    return tree


def right_side(node: Node) -> Node:
    """Return what follows the tilde of a formula, or the node itself if it is no formula."""
    return (operands_of(node, "~") or [node])[-1]
