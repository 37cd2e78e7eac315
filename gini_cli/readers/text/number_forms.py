"""The ways in which a number is written, as Polars expressions over trimmed text."""

import re

import polars as pl

MISSING = (
    *("", ".", "\\n", "na", "n/a", "<na>", "nan", "-nan", "null", "none"),
    # Excel's errors in English, German and French
    *("#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"),
    *("#spill!", "#calc!", "#nv", "#wert!", "#zahl!", "#bezug!", "#überlauf!", "#kalk!"),
    *("#valeur!", "#nombre!", "#nom?", "#nul!", "#propagation!"),
    # SAS's special missing values
    *(f".{letter}" for letter in "_abcdefghijklmnopqrstuvwxyz"),
)
_WORDS = {
    **dict.fromkeys(("true", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "falsch", "faux"), 0.0),
    **dict.fromkeys(("inf", "+inf", "infinity", "+infinity", "∞"), float("inf")),
    **dict.fromkeys(("-inf", "−inf", "-infinity", "-∞", "−∞"), float("-inf")),
}
_CURRENCY = r"(?:[A-Z]{0,2}\p{Sc}|EUR|USD|GBP|CHF)"
_SIGN = "[-+−–]"
# Excel's accounting format. A dash with no currency could as well mean missing.
_ACCOUNTING_ZERO = rf"^(?:{_CURRENCY}\s*[-–]|[-–]\s*{_CURRENCY})$"


def _grammar(mark: str) -> str:
    """Every accepted spelling of a number with this decimal mark."""
    point = re.escape(mark)
    thousands = ["," if mark == "." else r"\.", "[ \u00a0\u202f\u2009]", "['’]"]
    wholes = [rf"[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+" for separator in thousands]
    if mark == ".":
        wholes.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # lakhs and crores
    plain = rf"(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)"
    digits = rf"(?:{plain}|(?:{'|'.join(wholes)})(?:{point}[0-9]*)?)"
    amount = rf"(?:(?:{_CURRENCY}\s*)?{digits}|{digits}\s*(?:{_CURRENCY}|%))"
    forms = [
        rf"{_SIGN}?{plain}[eE][-+−]?[0-9]+",
        rf"(?:{_SIGN}\s*)?{amount}",
        rf"{_CURRENCY}\s*{_SIGN}\s*{digits}",
        rf"\(\s*{amount}\s*\)",
        rf"{_CURRENCY}\s*\(\s*{digits}\s*\)",
        rf"\(\s*{digits}\s*\)\s*(?:{_CURRENCY}|%)",
        rf"{digits}-",
    ]
    return f"^(?:{'|'.join(forms)})$"


def unwrapped(text: pl.Expr) -> pl.Expr:
    """Without what Python prints around a lone number: [0.1], tensor(0.1) or np.float64(0.1)."""
    number = r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|nan|-?inf)"
    call = r"(?:tensor|array|np\.\w+)\(\[*"
    pattern = rf"^(?:\[+\s*{number}\s*\]+|{call}{number}\]*(?:, \w+=[^,]+)*\))$"
    return text.str.replace(pattern, "${1}${2}")


def is_missing(text: pl.Expr) -> pl.Expr:
    return text.is_null() | text.str.to_lowercase().is_in(MISSING)


def is_word(text: pl.Expr) -> pl.Expr:
    """A number without digits: TRUE, Inf and the like."""
    return _word_value(text).is_not_null()


def _word_value(text: pl.Expr) -> pl.Expr:
    word = text.str.to_lowercase().replace_strict(_WORDS, default=None, return_dtype=pl.Float64)
    return pl.when(text.str.contains(_ACCOUNTING_ZERO)).then(0.0).otherwise(word)


def is_number(text: pl.Expr, mark: str) -> pl.Expr:
    return text.str.contains(_grammar(mark)).fill_null(False)


def is_any_number(text: pl.Expr) -> pl.Expr:
    return is_number(text, ".") | is_number(text, ",") | is_word(text)


def as_floats(frame: pl.LazyFrame, column: str, mark: str) -> pl.LazyFrame:
    """Parses a column whose values are known to be numbers with this mark, words or missing."""
    text = bare = pl.col(column)
    if mark == ",":
        no_thousands = pl.when(~text.str.contains(".", literal=True)).then(text)
        bare = no_thousands.str.replace(",", ".", literal=True)
    frame = frame.with_columns(quick=bare.cast(pl.Float64, strict=False))
    quick = pl.col("quick")

    # String kernels skip nulls, so the slow steps see only what the quick cast left.
    rest = pl.when(quick.is_null()).then(text)
    dressed = pl.when(is_number(rest, mark)).then(rest)
    digits = (
        dressed.str.extract(f"([0-9{mark}](?:.*[0-9])?)")
        .str.replace("−", "-", literal=True)
        .str.replace_all(f"[^-+0-9eE{mark}]", "")
        .str.replace(mark, ".", literal=True)
    )
    # Shifting the exponent, unlike dividing by 100, makes 12.3% the very same float as 0.123.
    exponent = pl.when(dressed.str.contains("%", literal=True)).then(pl.lit("e-2"))
    size = (digits + exponent.otherwise(pl.lit(""))).cast(pl.Float64)
    negative = dressed.str.contains("^[^0-9]*[-−–(]|-$")
    value = pl.coalesce(quick, _word_value(rest), pl.when(negative).then(-size).otherwise(size))
    return frame.with_columns(value.alias(column)).drop("quick")
