"""What a user would run instead of gini. Prints one score for each prediction.

Usage: peers.py NAME FILE OBS WEIGHT PRED...
Each peer imports only what it needs, since its start-up is part of its time.
"""

import sys


def duckdb_sql(path, obs, weight, preds):
    import duckdb

    duckdb.sql("set enable_progress_bar = false")
    source = f"read_parquet('{path}')"
    if path.endswith(".csv"):  # or else each query would parse it again
        columns = ", ".join([obs, weight, *preds])
        duckdb.sql(f"create temporary table scores as select {columns} from read_csv('{path}')")
        source = "scores"

    def area(key):
        query = f"""
            select sum(share * (reached - mass / 2)) / sum(share) / sum(mass) - 0.5
            from (
                select share, mass,
                       sum(mass) over (order by value desc rows unbounded preceding) as reached
                from (
                    select {key} as value, sum({weight}) as share, sum({weight} * {obs}) as mass
                    from {source} group by value
                )
            )"""
        return duckdb.sql(query).fetchall()[0][0]

    perfect = area(obs)
    return [area(pred) / perfect for pred in preds]


def numpy_suborders(path, obs, weight, preds):
    """The paper's construction: the mean of the areas with ties in the best and worst order."""
    import numpy as np
    import pandas as pd

    table = pd.read_parquet(path, columns=[obs, weight, *preds])
    y, w = table[obs].to_numpy(), table[weight].to_numpy()
    claims = w * y

    def area(order):
        steps = claims[order]
        return np.dot(w[order], np.cumsum(steps) - steps / 2) / (w.sum() * claims.sum()) - 0.5

    perfect = area(np.argsort(-y))
    falling = [-table[pred].to_numpy() for pred in preds]
    return [sum(area(np.lexsort((tie, p))) for tie in (y, -y)) / (2 * perfect) for p in falling]


def _read(path, obs, weight, preds):
    import polars as pl

    return pl.read_parquet(path, columns=[obs, weight, *preds])


def _from_auc(auc, path, obs, weight, preds):
    table = _read(path, obs, weight, preds)
    return [2 * auc(table[obs], table[pred], sample_weight=table[weight]) - 1 for pred in preds]


def sklearn_auc(*arguments):
    from sklearn.metrics import roc_auc_score

    return _from_auc(roc_auc_score, *arguments)


def rapidstats_auc(*arguments):
    from rapidstats.metrics import roc_auc

    return _from_auc(roc_auc, *arguments)


def floor(path, obs, weight, preds):
    """No score at all: start, read, and sort each prediction's bare values once."""
    table = _read(path, obs, weight, preds)
    for pred in preds:
        table[pred].sort()
    return []


def polars_script(path, obs, weight, preds):
    """No check of a CSV file or a workbook, and it knows that the first model has no ties."""
    import polars as pl

    table = pl.read_excel(path).lazy() if path.endswith(".xlsx") else pl.scan_csv(path)
    table = table.select(obs, weight, *preds).collect()
    share, mass = pl.col("share"), pl.col("mass")

    def pairs(column):
        steps = table.lazy().select(value=column, share=weight, mass=pl.col(weight) * pl.col(obs))
        if column != preds[0]:
            steps = steps.group_by("value").sum()
        gains = mass * share.cum_sum() - share * mass.cum_sum()
        return steps.sort("value").select(gains.sum()).collect().item()

    perfect = pairs(obs)
    return [pairs(pred) / perfect for pred in preds]


if __name__ == "__main__":
    name, path, obs, weight, *preds = sys.argv[1:]
    for gini in globals()[name](path, obs, weight, preds):
        print(gini)
