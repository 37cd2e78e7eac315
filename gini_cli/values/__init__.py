"""How text becomes numbers, dates, periods and keys."""
