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


def is_server(name: str) -> bool:
    return re.match(_SCHEME, name) is not None


def is_well_formed(server: str) -> bool:
    return _SERVER.fullmatch(server) is not None


def secrets_of(server: str) -> list[str]:
    """What no message may repeat, the longest first."""
    parts = _SERVER.fullmatch(server)
    if parts is None:
        return [server]
    given = re.findall(
        r"(?i)(?:password|token|secret|key|auth)\w*=([^&;]+)", parts["settings"] or ""
    )
    found = {form for each in (parts["password"], *given) if each for form in (each, unquote(each))}
    return sorted(found, key=len, reverse=True)


def without_secrets(text: str, *, is_one_name: bool = False) -> str:
    """Each URL without its login and its query, which may be a signature."""
    if "://" in text:
        reach = ".*" if is_one_name and is_server(text) else r"[^\s\"']*"
        text = re.sub(rf"(?s)(?<!\w)({_SCHEME}){reach}", _bare_server, text)
        # Azure puts a container, and not a login, before the @.
        text = re.sub(r"(?i)(https?://)[^/\s]*@|(://)[^/\s]*:[^/\s]*@", r"\1\2", text)
        rest = ".*" if is_one_name else r"[^\s\"')]*"
        start = r"[^?#]*" if is_one_name else r"[^\s?#]*"
        text = re.sub(rf"(?i)(https?://{start})[?#]{rest}", r"\1", text)
        text = re.sub(rf"(://{start})\?[\w.-]+={rest}", r"\1", text)
    # As in host=... password=..., the other form of PostgreSQL's addresses.
    return re.sub(r"(?i)(?<![/\w])(password ?= ?)(?:'[^']*'|[^\s']+)", r"\1***", text)


def _bare_server(found: re.Match[str]) -> str:
    parts = _SERVER.fullmatch(found[0])
    return found[1] + (parts["place"] if parts else "...")
