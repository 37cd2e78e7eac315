"""The groups of flags in --help."""

COLUMNS = "Columns"
MEANING = "What the columns hold"
ANALYSIS = "Analysis"
PERIODS = "Periods"
GATES = "Gates (exit 1 on failure)"
OUTPUT = "Output"
ROWS = "Rows"
WARNINGS = "Warnings"
RUNNING = "Running"
JOINS = "Joined files and long tables"
DATABASES = "Databases"
SOURCES = "Workbooks and Delta Lake"
CSV = "CSV (detected unless given)"

#: What is asked comes before where the data is and how to read it.
IN_ORDER = (
    COLUMNS,
    MEANING,
    ANALYSIS,
    PERIODS,
    GATES,
    OUTPUT,
    ROWS,
    WARNINGS,
    RUNNING,
    JOINS,
    DATABASES,
    SOURCES,
    CSV,
)
