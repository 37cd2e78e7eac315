"""How long to wait for a server and how often to ask again, in each client's own terms.

Only silence has a limit. A transfer that keeps moving may take as long as it needs.
"""

from datetime import timedelta
from typing import Any

#: How long a server may stay silent.
SILENCE_SECONDS = 10.0
#: How often a request is repeated if the server is busy or breaks off.
RETRIES = 6
#: The pause before the first retry. Each later one is twice as long.
FIRST_PAUSE_SECONDS = 0.25
_GROWTH = 2
_SILENCES_IN_A_REQUEST = 30  # five minutes
# A client's limit on a whole request cannot be switched off, only put out of reach.
_NO_LIMIT = "30days"


def pause_before(retry: int) -> float:
    """Returns the seconds to wait before a retry. The first has the number 0."""
    return float(FIRST_PAUSE_SECONDS * _GROWTH**retry)


def client_options() -> dict[str, str]:
    """Returns the time limits, which obstore and Polars both spell in this way."""
    silence = f"{_milliseconds(SILENCE_SECONDS)}ms"
    return {"connect_timeout": silence, "read_timeout": silence, "timeout": _NO_LIMIT}


def obstore_retries() -> Any:
    return {
        "max_retries": RETRIES,
        "retry_timeout": timedelta(seconds=_retrying_seconds()),
        "backoff": {
            "init_backoff": timedelta(seconds=pause_before(0)),
            "max_backoff": timedelta(seconds=pause_before(RETRIES)),
            "base": _GROWTH,
        },
    }


def deltalake_options() -> dict[str, str]:
    """deltalake has no limit on silence, so it gets a long one on each whole request."""
    return {
        "connect_timeout": client_options()["connect_timeout"],
        "timeout": f"{_milliseconds(_SILENCES_IN_A_REQUEST * SILENCE_SECONDS)}ms",
        "max_retries": str(RETRIES),
        "retry_timeout": f"{_milliseconds(_retrying_seconds())}ms",
        "backoff_config.init_backoff": f"{_milliseconds(pause_before(0))}ms",
        "backoff_config.max_backoff": f"{_milliseconds(pause_before(RETRIES))}ms",
    }


def polars_options() -> dict[str, Any]:
    """Returns the options for an object store. For a web server Polars ignores them."""
    return client_options() | {
        "max_retries": RETRIES,
        "retry_timeout_ms": _milliseconds(_retrying_seconds()),
        "retry_init_backoff_ms": _milliseconds(pause_before(0)),
        "retry_max_backoff_ms": _milliseconds(pause_before(RETRIES)),
    }


def polars_environment() -> dict[str, str]:
    """Returns the one limit that Polars takes for a web server. Its retries there are its own."""
    return {"POLARS_HTTP_READ_TIMEOUT_SECONDS": f"{SILENCE_SECONDS:.0f}"}


def _retrying_seconds() -> float:
    """Returns the time after which no retry starts. It gives a silent server two tries."""
    return 1.5 * SILENCE_SECONDS


def _milliseconds(seconds: float) -> int:
    return round(seconds * 1000)
