"""How often the search for subtotals errs: python -m tests.benchmarks.subtotal_study"""

import random
from collections import Counter

from gini_cli.prepare.totals import find_subtotals
from tests.prepare.test_subtotals import ordinary_row

TABLES_BY_SIZE = {6: 3000, 12: 1500, 30: 400, 200: 100}
PIVOTS = 300


def random_group(rng, levels, mean_count, is_above):
    """Returns a group's count, defaults and PD, its lines with the subtotals, and its rows."""
    if levels == 0:
        count = 1 + int(rng.expovariate(1 / mean_count))
        row = (count, round(count * rng.uniform(0, 0.3)), round(rng.uniform(0.01, 0.2), 4))
        return row, [row], [row]
    parts = [random_group(rng, levels - 1, mean_count, is_above) for _ in range(rng.randint(1, 5))]
    lines = [line for _, part_lines, _ in parts for line in part_lines]
    rows = [row for _, _, part_rows in parts for row in part_rows]
    count = sum(row[0] for row in rows)
    mean_pd = round(sum(row[0] * row[2] for row in rows) / count, 4)
    subtotal = (count, sum(row[1] for row in rows), mean_pd)
    return subtotal, [subtotal, *lines] if is_above else [*lines, subtotal], rows


def outcome_on_a_pivot(rng, mean_count, has_total):
    levels, is_above = rng.randint(1, 2), rng.random() < 0.5
    lines, rows = [], []
    for _ in range(rng.randint(2, 4)):
        _, group_lines, group_rows = random_group(rng, levels, mean_count, is_above)
        lines += group_lines
        rows += group_rows
    found = find_subtotals(lines, 0, sum(row[0] for row in rows) if has_total else None)
    if not found:
        return "missed"
    kept = [line for position, line in enumerate(lines) if position not in found]
    return "right" if sorted(kept) == sorted(rows) else "partly"


def main():
    rng = random.Random(1)
    for kind in ("small counts", "exposures", "amounts"):
        alarms = 0
        for size, tables in TABLES_BY_SIZE.items():
            for _ in range(tables):
                alarms += bool(find_subtotals([ordinary_row(kind, rng) for _ in range(size)], 0))
        print(f"{kind}: {alarms} false alarms in {sum(TABLES_BY_SIZE.values())} tables")
    for mean_count in (5, 500):
        for has_total in (True, False):
            outcomes = Counter(
                outcome_on_a_pivot(rng, mean_count, has_total) for _ in range(PIVOTS)
            )
            print(f"counts near {mean_count}, grand total {has_total}: {dict(outcomes)}")


if __name__ == "__main__":
    main()
