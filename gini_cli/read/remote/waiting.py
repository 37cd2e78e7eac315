"""The limit on a silent web server, which Polars takes only from its environment."""

from gini_cli.read.sources import SILENCE_SECONDS


def polars_environment() -> dict[str, str]:
    return {"POLARS_HTTP_READ_TIMEOUT_SECONDS": f"{SILENCE_SECONDS:.0f}"}
