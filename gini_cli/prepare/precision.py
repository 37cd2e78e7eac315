"""How far a number that was printed with few digits may lie from the true one."""

import polars as pl

_MOST_DIGITS = 15  # that a 64-bit float always keeps


def printing_error(frame: pl.LazyFrame, column: str) -> pl.Expr:
    """Returns half a unit of each value's last printed digit, or 0 in a column of whole numbers.

    Zeros at the end are lost on reading, so the longest value says how many digits were printed.
    That may be a fixed number of decimals or of significant digits. The larger error is taken.
    """
    size = pl.col(column).cast(pl.Float64).abs()
    exponent = size.log10().floor()
    # This is the shortest text that gives the value back: for a Float32, 7 digits and not 17.
    mantissa = pl.col(column).cast(pl.String).str.replace("[eE].*", "")
    digits = mantissa.str.replace_all("[^0-9]", "").str.strip_chars("0").str.len_bytes()
    decimals = digits - 1 - exponent
    ordinary_rows = frame.filter(size.is_finite() & (size > 0))
    longest = ordinary_rows.select(digits=digits.max(), decimals=decimals.max()).collect()
    most_digits, most_decimals = longest.row(0)
    if not most_digits or most_decimals <= 0:
        return pl.lit(0.0)
    decimals_at_most_digits = min(most_digits, _MOST_DIGITS) - 1 - exponent
    printed_decimals = pl.min_horizontal(most_decimals, decimals_at_most_digits)
    return 0.5 * pl.lit(10.0) ** -printed_decimals
