"""Has a model's ranking worsened between two saved results on independent samples?"""

import json
import math
from collections.abc import Iterator, Mapping

from gini_cli.analysis.intervals import lower_tail
from gini_cli.analysis.rounding import rounded
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DriftOptions
from gini_cli.results import DriftResult, ModelDrift, SavedScore


def drift(old: SavedScore, new: SavedScore, options: DriftOptions) -> DriftResult:
    """A one-sided z-test for each model of the same name, with se = √(se_old² + se_new²)."""
    level, fixed_reference = options.level, options.fixed_reference
    shared = [name for name in new.models if name in old.models]
    if not shared:
        raise GiniError(
            f"The results have no model in common: {old.path} has {listed(old.models)} and "
            f"{new.path} has {listed(new.models)}. Score both under the same column names."
        )
    models = []
    for name in shared:
        se = rounded(math.hypot(0.0 if fixed_reference else _se(old, name), _se(new, name)))
        change = rounded(new.models[name].gini - old.models[name].gini)
        p_value = rounded(lower_tail(change, se))
        models.append(
            ModelDrift(
                name=name,
                gini_old=old.models[name].gini,
                gini_new=new.models[name].gini,
                change=change,
                se=se,
                p_value=p_value,
                passed=change >= 0 or p_value >= 1 - level,
            )
        )
    only_old = tuple(name for name in old.models if name not in shared)
    only_new = tuple(name for name in new.models if name not in shared)
    notices = [
        Notice(
            Code.UNMATCHED,
            f"Only {saved.path} has {listed(names)}, so there is nothing to compare with.",
        )
        for saved, names in ((old, only_old), (new, only_new))
        if names
    ]
    differences = list(_differences(old.settings, new.settings, ""))
    for name in shared:
        subject = f" of {quoted(name)}"
        differences += _differences(old.models[name].settings, new.models[name].settings, subject)
    if differences:
        notices.append(
            Notice(
                Code.SCORED_DIFFERENTLY,
                f"The two results were scored differently ({'; '.join(differences)}), so a change "
                "need not be drift. Score both with the same flags.",
            )
        )
    return DriftResult(
        inputs=(old.path, new.path),
        level=level,
        fixed_reference=fixed_reference,
        models=tuple(models),
        only_old=only_old,
        only_new=only_new,
    ).with_notices(notices)


def _se(saved: SavedScore, name: str) -> float:
    se = saved.models[name].se
    if se is None:
        raise GiniError(
            f"{saved.path} has no standard errors. Score it again with --ci --json. "
            "Only an old result under --fixed-reference needs none."
        )
    return se


def _differences(
    old: Mapping[str, object], new: Mapping[str, object], subject: str
) -> Iterator[str]:
    for key in old:
        if old[key] != new[key]:
            before, after = (json.dumps(each[key], ensure_ascii=False) for each in (old, new))
            yield f"{key}{subject} was {before} and is now {after}"
