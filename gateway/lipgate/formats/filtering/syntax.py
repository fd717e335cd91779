"""The one grammar for CQL2 text and for ArcGIS's `where`, which are both a part of SQL.

pygeofilter 0.4 does not serve: it reads `a OR b AND c` as `(a OR b) AND c`, and refuses
`NOT (a OR b)` and a quote in a text.
"""

from functools import cache
from typing import TypeAlias

from lark import Lark, Token, Tree, UnexpectedInput

MOST_CHARACTERS, MOST_DEPTH = 4000, 20

Node: TypeAlias = Tree[Token]

_GRAMMAR = r"""
?any: all ("OR"i all)*
?all: factor ("AND"i factor)*
?factor: "NOT"i factor                                  -> negation
    | value COMPARISON value                            -> comparison
    | value "IS"i [NOT] "NULL"i                         -> is_null
    | value [NOT] "LIKE"i value ["ESCAPE"i TEXT]        -> like
    | value [NOT] "BETWEEN"i value "AND"i value         -> between
    | value [NOT] "IN"i "(" value ("," value)* ")"      -> one_of
    | value
?value: "(" any ")"
    | NAME                                              -> column
    | QUOTED_NAME                                       -> quoted_column
    | NAME "(" value ("," value)* ")"                   -> call
    | NAME TEXT                                         -> typed_text
    | TEXT                                              -> text
    | [SIGN] NUMBER                                     -> number
    | "TRUE"i                                           -> true
    | "FALSE"i                                          -> false
    | "CURRENT_TIMESTAMP"i [SIGN period]                -> now
period: NUMBER | "INTERVAL"i TEXT NAME

NOT: "NOT"i
COMPARISON: "<=" | ">=" | "<>" | "!=" | "=" | "<" | ">"
SIGN: "+" | "-"
NAME: /[^\W\d]\w*/
QUOTED_NAME: /"[^"]*"/
TEXT: /'(?:[^']|'')*'/
%import common.NUMBER
%ignore /\s+/
"""
_FUNCTIONS = ("CASEI", "UPPER", "LOWER", "TIMESTAMP", "DATE")


class FilterError(ValueError):
    """The message says what is wrong with a filter."""


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="any", parser="lalr", lexer="basic")


def _check_tokens(text: str) -> None:
    """Refuse deep nesting, and name an unknown function before its arguments fail to parse."""
    depth, before = 0, Token("", "")
    for token in _parser().lex(text):
        depth += (token == "(") - (token == ")")
        if depth > MOST_DEPTH:
            raise FilterError(f"brackets may nest {MOST_DEPTH} deep")
        if token == "(" and before.type == "NAME" and before.upper() not in _FUNCTIONS:
            raise FilterError(f"the function {before[:40]} is not supported")
        if token.type == before.type == "NOT":
            raise FilterError("NOT NOT is not supported")
        before = token


def parse(text: str) -> Node:
    if len(text) > MOST_CHARACTERS:
        raise FilterError(f"a filter may have {MOST_CHARACTERS:,} characters")
    try:
        _check_tokens(text)
        return _parser().parse(text)
    except UnexpectedInput as error:
        token, place = getattr(error, "token", None), error.pos_in_stream or 0
        if token is not None and token.type == "$END":
            raise FilterError("the filter ends too early") from None
        if token is not None and token.type == "NULL":
            raise FilterError("NULL equals nothing; write IS NULL or IS NOT NULL") from None
        word = (token or text[place:].split()[0])[:40]
        raise FilterError(f"{word} is not supported at character {place + 1}") from None
