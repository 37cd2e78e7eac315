"""What -h shows of each command: how to call it, its most common flags, and three examples.

The flags are only named here, and are described where they are declared. The examples run in a
clone of the repository.
"""

from typing import NamedTuple


class HelpTopic(NamedTuple):
    usage: str  # what follows the command's name
    common_flags: tuple[str, ...]
    examples: tuple[str, ...]


_USAGE = "DATA... --obs NAME --pred NAME [FLAGS]"
_COLUMN_FLAGS = ("--obs", "--pred", "--weight", "--obs-total", "--positive")

_MOTOR = "sample_data/motor.parquet --obs Y --weight Exposure"
_CLAIMS = "sample_data/motor.parquet --obs ClaimNb --obs-total --weight Exposure"
_CREDIT = "sample_data/credit.csv --obs outcome --positive Bad --pred pd"

TOPICS = {
    "score": HelpTopic(
        _USAGE,
        (*_COLUMN_FLAGS, "--reverse", "--ci", "--by", "--beat-baseline", "--output"),
        (
            f"gini score {_MOTOR} --pred 'glm*'",
            f"gini score {_CREDIT} --pred scorecard --reverse scorecard --ci",
            f"gini score {_CLAIMS} --pred glm1 --pred gbm --beat-baseline --output scores.json",
        ),
    ),
    "curve": HelpTopic(
        "DATA... --obs NAME [--pred NAME] [FLAGS]",
        (*_COLUMN_FLAGS, "--reverse", "--kind", "--output"),
        (
            f"gini curve {_MOTOR} --pred 'glm*'",
            f"gini curve {_CREDIT} --kind roc",
            f"gini curve {_CLAIMS} --pred glm1 --pred gbm --output curves.png",
        ),
    ),
    "lift": HelpTopic(
        _USAGE,
        (*_COLUMN_FLAGS, "--bins", "--double", "--rebase", "--output"),
        (
            f"gini lift {_MOTOR} --pred gbm",
            f"gini lift {_CREDIT} --bins 5",
            f"gini lift {_CLAIMS} --pred glm1 --pred gbm --double --output lift.png",
        ),
    ),
    "calibration": HelpTopic(
        _USAGE,
        (*_COLUMN_FLAGS, "--by", "--bins", "--max-bias", "--output"),
        (
            f"gini calibration {_MOTOR} --pred gbm --by Area",
            f"gini calibration {_CREDIT} --by amount:q5",
            f"gini calibration {_CLAIMS} --pred gbm --max-bias 20% --output calibration.xlsx",
        ),
    ),
    "trend": HelpTopic(
        "DATA... [--obs NAME] --pred NAME --period NAME [FLAGS]",
        (*_COLUMN_FLAGS, "--period", "--reference", "--fail-on-drop", "--max-psi", "--output"),
        (
            f"gini trend {_MOTOR} --pred 'glm*' --period Year",
            "gini trend sample_data/motor.parquet --pred gbm --period Year --max-psi 0.1",
            f"gini trend {_CLAIMS} --pred gbm --period Year --fail-on-drop",
        ),
    ),
    "minimax": HelpTopic(
        "DATA... --obs NAME --pred NAME --pred NAME [FLAGS]",
        ("--obs", "--pred", "--pred-total", "--weight", "--obs-total", "--cap", "--output"),
        (
            f"gini minimax {_MOTOR} --pred 'glm*' --pred gbm",
            f"gini minimax {_CLAIMS} --pred-total Premium --pred gbm",
            f"gini minimax {_MOTOR} --pred 'glm*' --output minimax.md",
        ),
    ),
    "report": HelpTopic(
        "DATA... --obs NAME --pred NAME --output FILE [FLAGS]",
        (*_COLUMN_FLAGS, "--by", "--factor", "--period", "--output"),
        (
            f"gini report {_MOTOR} --pred glm1 --pred gbm --output report.html",
            f"gini report {_CREDIT} --output report.xlsx",
            f"gini report {_CLAIMS} --pred gbm --by Area --period Year --output report.html",
        ),
    ),
    "drift": HelpTopic(
        "OLD.json NEW.json [FLAGS]",
        ("--level", "--fixed-reference", "--segments", "--gate-model", "--json", "--output"),
        (
            "gini drift old.json new.json",
            "gini drift old.json new.json --fixed-reference --level 99%",
            "gini drift old.json new.json --gate-model gbm --output drift.md",
        ),
    ),
}

PROGRAM_EXAMPLES = (
    TOPICS["score"].examples[0],
    TOPICS["lift"].examples[1],
    TOPICS["report"].examples[0],
)
