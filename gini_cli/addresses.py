"""URLs and servers' addresses, and how to show them without their secrets."""

import re
from urllib.parse import unquote

_SCHEME = r"(?i:sc|(?:jdbc:)?postgres(?:ql)?(?:\+\w+)?)://"
_HOST = r"(?:[\w.%-]*|\[[\w:%.]+\])(?::\d+)?"
# A password with a bare /, ? or @ does not fit, and none of such an address is safe to show.
_SERVER = re.compile(
    rf"(?P<scheme>{_SCHEME})(?:[^/?:@]*(?::(?P<password>[^/?@]*))?@)?"
    rf"(?P<place>{_HOST}(?:,{_HOST})*(?:/[^?;@&=]*)?)"
    r"(?P<settings>[?;][\w.-]+=(?:[^@]|(?<=\w)@(?=[\w.-]+(?:[&;]|$)))*)?"
)
_SECRET_SETTING = re.compile(r"(?i)(?:password|token|secret|key|auth)\w*=([^&;]+)")


def is_server(name: str) -> bool:
    return re.match(_SCHEME, name) is not None


def is_well_formed(server: str) -> bool:
    return _SERVER.fullmatch(server) is not None


def secrets_of(server: str) -> list[str]:
    """The texts in a server's address that no message may repeat, the longest first."""
    parts = _SERVER.fullmatch(server)
    if parts is None:
        return [server]
    as_typed = _SECRET_SETTING.findall(parts["settings"] or "")
    if parts["password"]:
        as_typed.append(parts["password"])
    # A driver's error may show a secret with its percent signs decoded.
    secrets = {*as_typed, *map(unquote, as_typed)}
    return sorted(secrets, key=len, reverse=True)


def without_secrets(text: str, *, is_one_name: bool = False) -> str:
    """The text with each URL stripped of its login and its query, which may be a signature.

    In a sentence a URL ends at a space or a quote. If the text `is_one_name`, it runs to the end.
    """
    if "://" in text:
        text = _without_server_secrets(text, is_one_name=is_one_name)
        text = _without_login(text)
        text = _without_query(text, is_one_name=is_one_name)
    # As in host=... password=..., the other form of PostgreSQL's addresses.
    return re.sub(r"(?i)(?<![/\w])(password ?= ?)(?:'[^']*'|[^\s']+)", r"\1***", text)


def _without_server_secrets(text: str, *, is_one_name: bool) -> str:
    rest_of_address = ".*" if is_one_name and is_server(text) else r"[^\s\"']*"
    return re.sub(rf"(?s)(?<!\w)({_SCHEME}){rest_of_address}", _scheme_and_place, text)


def _scheme_and_place(address: re.Match[str]) -> str:
    scheme = address[1]
    parts = _SERVER.fullmatch(address[0])
    if parts is None:
        return f"{scheme}..."
    return scheme + parts["place"]


def _without_login(text: str) -> str:
    """Outside HTTP only user:password@ is a login, since Azure puts a container before the @."""
    return re.sub(r"(?i)(https?://)[^/\s]*@|(://)[^/\s]*:[^/\s]*@", r"\1\2", text)


def _without_query(text: str, *, is_one_name: bool) -> str:
    """Outside HTTP only ?name= starts a query, since a ? alone is a glob's."""
    if is_one_name:
        path, query = r"[^?#]*", ".*"
    else:
        path, query = r"[^\s?#]*", r"[^\s\"')]*"
    text = re.sub(rf"(?i)(https?://{path})[?#]{query}", r"\1", text)
    return re.sub(rf"(://{path})\?[\w.-]+={query}", r"\1", text)
