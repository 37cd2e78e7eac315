"""Reading the texts of --table and --query, in the dialect of a database that SQLGlot knows."""

from typing import TYPE_CHECKING

from gini_cli.addresses import name_without_secrets
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.phrasing import flag

if TYPE_CHECKING:
    from sqlglot import Token

_MOST_NAME_PARTS = 3  # catalog.schema.table
_QUOTES = frozenset('"`')


class UnknownTableError(GiniError):
    """The database has no table of this name, so another reading of the name may be tried."""


def no_table_named(label: str, tables: list[str]) -> GiniError:
    options = f"{flag('--table', typed='NAME')} or {flag('--query', typed='SQL')}"
    remedy = f"Say what to score, with {options}."
    if tables:
        remedy += f" Its tables: {listed(tables)}."
    return GiniError(f"No table in {label} was named.", remedy)


def no_such_table(
    name: str, label: str, tables: list[str], *, is_joined: bool = False
) -> GiniError:
    remedy = f"Its tables: {listed(tables)}." if tables else "Check its name and schema."
    if is_joined:
        remedy += f" One {flag('--table')} serves every database among the inputs."
    shown = quoted(name_without_secrets(name))
    return GiniError(f"There is no table {shown} in {label}.", remedy)


def possible_names(name: str, dialect: str) -> list[tuple[str, ...]]:
    """Returns the ways to read a table's name, each as its parts, in the order to try them.

    It may be schema.table or one name with a dot, as typed or in lower case as PostgreSQL folds
    it. Last, it may be written as in SQL, with quotes.
    """
    if "\0" in name or (dialect == "spark" and "${" in name):  # Spark would expand it
        return []
    candidates = []
    for spelling in (name, name.lower()):
        candidates += [tuple(spelling.split(".")), (spelling,)]
    if not _QUOTES.isdisjoint(name):
        candidates.append(_parts_of_quoted_name(name, dialect))
    possible = []
    for parts in dict.fromkeys(candidates):
        if 1 <= len(parts) <= _MOST_NAME_PARTS and "" not in parts:
            possible.append(parts)
    return possible


def as_subquery(query: str, dialect: str) -> str:
    """Returns the query ready to stand in brackets, which is without a closing semicolon."""
    from sqlglot import TokenType

    tokens = _tokens(query, dialect)
    while tokens and tokens[-1].token_type == TokenType.SEMICOLON:
        semicolon = tokens.pop()
        query = query[: semicolon.start]
    has_several_statements = any(token.token_type == TokenType.SEMICOLON for token in tokens)
    if not tokens or has_several_statements or "\0" in query:
        raise GiniError(
            f"{flag('--query')} takes one whole SELECT.", "Check its quotes and semicolons."
        )
    return f"{query}\n"  # the line break ends a comment, which would hide the closing bracket


def _parts_of_quoted_name(name: str, dialect: str) -> tuple[str, ...]:
    """Returns the parts of a name such as sales."Q1.2024", or none if it is not of that form."""
    from sqlglot import TokenType

    tokens = _tokens(name, dialect)
    parts, separators = tokens[::2], tokens[1::2]
    has_only_dots = all(token.token_type == TokenType.DOT for token in separators)
    has_quotes = any(token.token_type == TokenType.IDENTIFIER for token in parts)
    if has_only_dots and has_quotes and len(parts) == len(separators) + 1:
        return tuple(token.text for token in parts)
    return ()


def _tokens(sql: str, dialect: str) -> "list[Token]":
    """Returns no tokens for text that is not SQL, such as with a quote left open."""
    import sqlglot  # it takes a sixth of a second, and a plain name does without it

    try:
        return sqlglot.tokenize(sql, dialect)
    except sqlglot.errors.TokenError:
        return []
