"""URLs, servers' addresses and connection strings, and how to show them without their secrets.

There is a function for each kind of text, since only in a name is it known where an address ends:
`name_without_secrets`, `sql_without_secrets`, and `without_secrets` for a sentence.
"""

import os
import re
from urllib.parse import unquote

_HIDDEN = "***"
_OWN_SCHEME = r"(?i:sc|(?:jdbc:)?postgres(?:ql)?(?:\+\w+)?)://"
# A scheme may have several parts, as in mssql+pyodbc:// and jdbc:sqlserver://.
_SCHEME = r"[A-Za-z][\w+.-]*(?::[\w+.-]+)*://"
# After one of these comes a file's path, in which @ and = are ordinary characters.
_FILE_SCHEME = r"(?i:https?|s3[an]?|r2|gs|gcs|az|azure|abfss?|wasbs?|hdfs|dbfs|hf|file)://"
_HOST = r"(?:[\w.%-]*|\[[\w:%.]+\])(?::\d+)?"
# A password with a bare /, ? or @ does not fit, and none of such an address is safe to show.
_SERVER = (
    rf"(?P<scheme>{_SCHEME})(?:[^/?:@]*(?::(?P<password>[^/?@]*))?@)?"
    rf"(?P<place>{_HOST}(?:,{_HOST})*(?:/[^?;@&=]*)?)"
    r"(?P<settings>[?;][\w.-]+=(?:[^@]|(?<=\w)@(?=[\w.-]+(?:[&;]|$)))*)?"
)
_SECRET_SETTING = r"(?i)(?:password|token|secret|key|auth)\w*=([^&;]+)"

_PASSWORD_KEY = r"[\w.-]*(?:password|passwd|pwd|passphrase)"
_SECRET_KEY = (
    rf"(?:{_PASSWORD_KEY}|pass|sig|key|[\w.-]*(?:token|secret|signature|credentials?"
    r"|(?:api|access|account|private|secret)[_ -]?key))"
)
# ODBC puts a value in braces, and libpq and ADO.NET in quotes.
_ENCLOSED_VALUE = r"""\{(?:[^}]|\}\})*\}|'(?:[^'\\]|\\.|'')*'|"(?:[^"]|"")*\""""
# Oracle's user/password@host, and user:password@host as MySQL's drivers write it.
_BARE_LOGIN = re.compile(r'(?s)(?P<user>(?:\w[\w.$#\[\]-]+|"[^"]+")[/:]).+@(?P<host>[^@]+)')
# ODBC, ADO.NET and libpq need no password in these. A folder such as server=a/ does not match.
_CONNECTION_STRING = (
    r"(?i)odbc:|(?:file)?dsn=[^/]*$|driver=\{"
    r"|(?=.*[; ][\w ]+=)(?:.*[; ])?(?:driver|dsn|server|data source|provider|host|dbname) ?="
)
_UNMISTAKABLE_HOST = r"//|\w*\(|[\w.-]+:\d"
_DATA_SUFFIX = (
    r"(?i)\.(?:[ct]sv|txt|dat|parquet|pq|arrow|feather|ipc|(?:nd)?jsonl?|xls[xmb]?|ods|sas7bdat"
    r"|xpt|dta|z?sav|zip|gz|zst|bz2|xz|duckdb|db|html|md|xml|png|svg|pdf)$"
)
# Comments are among these, so that an apostrophe in one does not start a string.
_SQL_TEXT = re.compile(
    r"""(?s)(?P<quote>['"`])(?P<quoted>(?:(?!(?P=quote)).|(?P=quote){2})*)(?P=quote)"""
    r"|(?P<tag>\$\w*\$)(?P<tagged>.*?)(?P=tag)|--(?P<line>[^\n]*)|/\*(?P<block>.*?)\*/"
)
# As in PASSWORD 'x', token => 'x' and 'password': 'x'.
_SQL_SECRET_ARGUMENT = re.compile(
    rf"(?i)(?<![\w.-])(?!(?:key|pass|sig)\b){_SECRET_KEY}"
    r"""(?:['"]\s*[:=]|\s*(?:=>|:=|=)|\s)\s*$"""
)
_LONGEST_KEY = 80


def is_server(name: str) -> bool:
    """Tells whether this is the address of a server that gini can score in."""
    return re.match(_OWN_SCHEME, name) is not None


def is_address(name: str) -> bool:
    """Tells whether a name that no file has is a URL or a connection string, of any system."""
    if "://" in name or name_without_secrets(name) != name:
        return True
    return re.match(_CONNECTION_STRING, name) is not None


def with_home(path: str) -> str:
    """Puts the home folder in the place of a leading ~, where no shell has done that.

    Only a folder counts, since Windows would take a file such as ~scores.csv for a user's name.
    """
    return os.path.expanduser(path) if re.match(r"~(?:$|[^/\\]*[/\\])", path) else path


def is_well_formed(server: str) -> bool:
    return re.fullmatch(_SERVER, server) is not None


def secrets_of(server: str) -> list[str]:
    """The texts in a server's address that no message may repeat, the longest first."""
    parts = re.fullmatch(_SERVER, server)
    if parts is None:
        return [server]
    as_typed = re.findall(_SECRET_SETTING, parts["settings"] or "")
    if parts["password"]:
        as_typed.append(parts["password"])
    # A driver's error may show a secret with its percent signs decoded.
    secrets = {*as_typed, *map(unquote, as_typed)}
    return sorted(secrets, key=len, reverse=True)


def name_without_secrets(name: str) -> str:
    """Returns a path as it is, and a URL or a connection string without its secrets."""
    if re.match(_SCHEME, name):
        return _url_without_secrets(name)
    jdbc = re.match(r"(?i)jdbc:\w+:", name)
    if jdbc:  # each driver has a syntax of its own
        return f"{jdbc[0]}..."
    shown = _without_bare_login(_without_secret_settings(name))
    if shown != name and _is_path(name):
        return name
    if "://" not in shown:
        return shown
    # A setting's value may be a URL, as in url=mysql://me:password@host.
    return re.sub(rf"(?s)(?<![\w+.-]){_SCHEME}.*", _matched_url_without_secrets, shown)


def without_secrets(text: str) -> str:
    """Returns a sentence without the secrets in it. There an address ends at a space or a quote."""
    if "://" in text:
        url = rf"(?<![\w+.-]){_SCHEME}(?:[^\s\"']*[^\s\"')])?"
        text = re.sub(url, _matched_url_without_secrets, text)
    if "=" not in text:  # most runs are spared compiling the pattern below
        return text
    # Only a password is hidden wherever it stands. A word such as token may well name a column.
    key = rf"(?<![/\w.-]){_PASSWORD_KEY} ?= ?|(?<=[;?&]){_SECRET_KEY}="
    return re.sub(rf"(?i)({key})(?!>)(?:{_ENCLOSED_VALUE}|[^\s';]+)", rf"\1{_HIDDEN}", text)


def sql_without_secrets(sql: str) -> str:
    """Returns a statement without the secrets in its strings and comments."""
    return without_secrets(_SQL_TEXT.sub(_sql_text_without_secrets, sql))


def without_secrets_of_sql(message: str, sql: str) -> str:
    """Returns a database's message without the secrets of the statement that it is about.

    It may quote any piece of a connection string, so each word that was hidden there is hidden.
    """
    for text in _SQL_TEXT.finditer(sql):
        shown = _sql_text_without_secrets(text)
        if shown == text[0]:
            continue
        message = message.replace(text[0][1:-1], shown[1:-1])  # without their quotes
        for word in _words(text[0]) - _words(shown):
            message = re.sub(rf"(?<!\w){re.escape(word)}(?!\w)", _HIDDEN, message)
    return message


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", f"{text} {unquote(text)}"))


def _sql_text_without_secrets(match: re.Match[str]) -> str:
    """Returns one string, quoted name or comment of a statement, with its delimiters."""
    quote = match["quote"]
    if quote is None:
        content = (match["tagged"] or match["line"] or match["block"] or "").strip()
        return match[0].replace(content, name_without_secrets(content))
    start = match.start()
    is_argument = _SQL_SECRET_ARGUMENT.search(match.string, max(0, start - _LONGEST_KEY), start)
    if quote == "'" and is_argument:
        return f"'{_HIDDEN}'"
    shown = name_without_secrets(match["quoted"].replace(quote * 2, quote))
    return quote + shown.replace(quote, quote * 2) + quote


def _matched_url_without_secrets(match: re.Match[str]) -> str:
    return _url_without_secrets(match[0])


def _url_without_secrets(url: str) -> str:
    """Returns the scheme and the place, or the scheme alone if the place is uncertain."""
    scheme, _, rest = url.partition("://")
    if re.match(_FILE_SCHEME, url):
        is_web = scheme.lower().startswith("http")
        place = _without_query(_without_login(rest, is_web=is_web), is_web=is_web)
        return f"{scheme}://{place}"
    parts = re.fullmatch(_SERVER, url)
    # In me:123?a=b@host, what looks like a port and a setting is a password.
    if parts is None or ("@" in (parts["settings"] or "") and not is_server(url)):
        return f"{scheme}://..."
    return f"{scheme}://{parts['place']}"


def _without_login(place: str, *, is_web: bool) -> str:
    """Outside HTTP only user:password@ is a login, since Azure puts a container before the @."""
    authority = re.split("[/?#]", place)[0]
    login, _, host = authority.rpartition("@")
    is_login_cut_short = not re.fullmatch(_HOST, host) and "@" in place[len(authority) :]
    if is_login_cut_short or ":" in login:
        # A password may hold /, ?, # and @. So a second @ may be the password's or the path's.
        if place.count("@") > max(1, authority.count("@")):
            return "..."
        return place.rpartition("@")[2]
    if login and is_web:
        return place.removeprefix(f"{login}@")
    return place


def _without_query(place: str, *, is_web: bool) -> str:
    """A query may be a signature. Outside HTTP only ?name= starts one: a ? alone is a glob's."""
    start_of_query = "[?#]" if is_web else r"\?[\w.-]+="
    return re.split(rf"(?i){start_of_query}|;{_SECRET_KEY}=", place)[0]


def _without_secret_settings(name: str) -> str:
    """Hides each secret in key=value settings. One that is not enclosed runs to the next key."""
    if "=" not in name:  # most runs are spared compiling the pattern below
        return name
    next_key = r";[\w ]+=|;$" if re.search(r";[\w ]+=", name) else r"\s+\w+\s*="
    enclosed = rf"(?:{_ENCLOSED_VALUE})(?=[;\s]|$)"
    never_closed = r"""[{'"].*"""
    value = rf"{enclosed}|{never_closed}|.+?(?={next_key}|$)"
    return re.sub(rf"(?is)(?<![^\s;?&,:(])({_SECRET_KEY}\s*=\s*)(?:{value})", rf"\1{_HIDDEN}", name)


def _without_bare_login(name: str) -> str:
    login = _BARE_LOGIN.fullmatch(name)
    if login is None:
        return name
    return f"{login['user']}{_HIDDEN}@{login['host']}"


def _is_path(name: str) -> bool:
    """Tells a path such as runs/model@2 or token=a/b.csv from a connection string like it."""
    if os.path.lexists(name):
        return True
    has_later_setting = re.search(r"[;?&\s][\w ]+=", name)
    if has_later_setting or re.match(_UNMISTAKABLE_HOST, name.rpartition("@")[2]):
        return False
    first_part = re.split(r"[/\\]", name)[0]
    return os.path.lexists(first_part) or re.search(_DATA_SUFFIX, name) is not None
