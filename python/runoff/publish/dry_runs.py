"""The builds that succeed and publish nothing: a dry run, and a repeat of a final valuation."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import PurePath
from typing import Any

from runoff.assumptions import TABLES
from runoff.errors import InputError, listing
from runoff.project import Invocation
from runoff.settings import Settings, settings_where

Run = Mapping[str, Any]
DEFERRED = "This build defers to another, so it is a dry run. It is tested, and nothing is published."
# These change no figure. The input is known by its content.
_HOW_IT_IS_RUN = settings_where(lambda stage: not stage.changes_figures)


def why(invocation: Invocation, settings: Settings, targets: Sequence[str | None]) -> str | None:
    """None unless it is a dry run. An output folder is its last run's target's, unless the settings say."""
    own = settings.publish_target or next(filter(None, reversed(targets)), invocation.target_name)
    if invocation.is_deferred:
        return DEFERRED
    if invocation.target_name != own:
        return (
            f"This build is on the target '{invocation.target_name}', and {settings.out} belongs to '{own}'. "
            "So it is a dry run: it is tested, and nothing is published. "
            "Give it another out, or set publish_target."
        )
    return None


def final_repeated(runs: Sequence[Run], this: Run, settings: Settings) -> str | None:
    """The final run at this date, if there is one. Anything but a repeat of it is refused."""
    for run in runs:
        if run["is_current"] and run["is_final"] and run["valuation_date"] == this["valuation_date"]:
            then, now = _given(run), _given(this)
            changed = [name for name in now if then[name] != now[name]]
            if changed or settings.final not in (None, run["final_note"]):
                raise refusal(run, settings, f"This run has another {listing(changed or ['note'])}.")
            return str(run["run_id"])
    return None


def _given(run: Run) -> dict[str, Any]:
    settings, judgement = asdict(Settings.from_json(run["settings"])), json.loads(run["assumptions"] or "[]")
    seeds = {row["place"].rpartition(", line")[0] for row in judgement}
    hashes = json.loads(run["input_hashes"]).items()
    return {name: value for name, value in settings.items() if name not in _HOW_IT_IS_RUN} | {
        "judgement": sorted(
            json.dumps([row["assumption"], row["entry"]], sort_keys=True) for row in judgement
        ),
        "input": sorted(digest for path, digest in hashes if not _is_seed(path, seeds)),
    }


def _is_seed(path: str, with_rows: set[str]) -> bool:
    return PurePath(path).name in with_rows or PurePath(path).stem in TABLES


def refusal(run: Run, settings: Settings, cause: str) -> InputError:
    return InputError(
        f"The valuation at {run['valuation_date']} in {settings.out} was marked final by run "
        f"{run['run_id']}: {run['final_note']}\n{cause} Nothing was published. To replace it, give "
        "--supersede-final or set supersede_final. To try something beside it, give another --out."
    )
