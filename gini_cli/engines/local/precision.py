"""How far a number that was printed with few digits may lie from the true one."""

import polars as pl

_MOST_DIGITS = 15


def printing_error(frame: pl.LazyFrame, column: str) -> pl.Expr:
    """Half a unit of each value's last digit; 0 in a column of whole numbers.

    Zeros at the end are lost on reading, so the longest value says how many digits were printed.
    That is a number of decimals or of significant digits, and the looser of the two holds.
    """
    value = pl.col(column).cast(pl.Float64).abs()
    leading = value.log10().floor()
    # The shortest text that gives the value back, which for a Float32 has 7 digits and not 17.
    mantissa = pl.col(column).cast(pl.String).str.replace("[eE].*", "")
    digits = mantissa.str.replace_all("[^0-9]", "").str.strip_chars("0").str.len_bytes()
    counted = frame.filter(value.is_finite() & (value > 0))
    found = counted.select(digits=digits.max(), decimals=(digits - 1 - leading).max()).collect()
    most_digits, most_decimals = found.row(0)
    if not most_digits or most_decimals <= 0:
        return pl.lit(0.0)
    decimals = pl.min_horizontal(most_decimals, min(most_digits, _MOST_DIGITS) - 1 - leading)
    return 0.5 * pl.lit(10.0) ** -decimals
