"""What the sentences of all gates share. Their figures read as they do in the tables."""

from gini_cli.output.wording import p_value

_MOST_DECIMALS = 10  # of a percentage, since a score has 12
_P_DECIMALS = 3


def gate_sentence(gate: str, passed: bool, finding: str) -> str:
    return f"{'PASS' if passed else 'FAIL'} {gate}: {finding}."


def decimals_to_differ(value: float, limit: float, fewest: int = 1) -> int:
    """Returns the decimals that keep a near miss from looking like a tie."""
    if value == limit:
        return fewest
    for decimals in range(fewest, _MOST_DECIMALS):
        if round(value, decimals) != round(limit, decimals):
            return decimals
    return _MOST_DECIMALS


def p_in_words(value: float, level: float) -> str:
    """Returns "p = 0.283" or "p < 0.001", for a test at this confidence level."""
    limit = round(1 - level, _MOST_DECIMALS)
    text = p_value(value)
    if text.startswith("<") and limit >= 10**-_P_DECIMALS:
        return f"p < {text.removeprefix('<')}"
    decimals = decimals_to_differ(value, limit, _P_DECIMALS)
    if round(value, decimals) == 0:
        return f"p = {value:.2g}"
    return f"p = {value:.{decimals}f}"


def limit_in_points(limit: float) -> str:
    """Returns a difference that the user chose, with only the digits that it has: "2.5 points"."""
    number = f"{100 * abs(limit):.10g}"
    return "1 point" if number == "1" else f"{number} points"
