"""From tables to checked rows: columns, filters, totals, joins and checks. Nothing is scored."""
