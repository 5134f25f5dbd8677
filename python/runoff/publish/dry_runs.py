"""The builds that succeed and publish nothing: a dry run, and a repeat of a final valuation."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from pathlib import PurePath
from typing import Any

from runoff.assumptions import TABLES
from runoff.errors import InputError, listing
from runoff.project import Invocation
from runoff.settings import Settings, settings_where

Run = Mapping[str, Any]  # a row of the mart `runs`, or of the model `this_run`
DEFERRED = "This build defers to another, so it is a dry run. It is tested, and nothing is published."
# These settings change no figure. The input is compared by its content and not by its name.
_UNCOMPARED_SETTINGS = settings_where(lambda stage: not stage.changes_figures)


def why(invocation: Invocation, settings: Settings, earlier_targets: Sequence[str | None]) -> str | None:
    """The reason that this build is a dry run, or None if it may publish.

    An output folder belongs to the setting publish_target, or else to the target of its last run.
    """
    if invocation.is_deferred:
        return DEFERRED
    recorded_targets = [target for target in earlier_targets if target]
    last_target = recorded_targets[-1] if recorded_targets else invocation.target_name
    owner = settings.publish_target or last_target
    if invocation.target_name != owner:
        return (
            f"This build is on the target '{invocation.target_name}', and {settings.out} belongs to "
            f"'{owner}'. So it is a dry run: it is tested, and nothing is published. "
            "Give it another out, or set publish_target."
        )
    return None


def repeated_final_run_id(runs: Sequence[Run], this_run: Run, settings: Settings) -> str | None:
    """The id of the final run at this valuation date, or None if there is no such run.

    Raises an error unless this run has the final run's settings, judgement, input and note.
    """
    for run in runs:
        if run["is_current"] and run["is_final"] and run["valuation_date"] == this_run["valuation_date"]:
            final_inputs = _compared_inputs(run)
            current_inputs = _compared_inputs(this_run)
            changed = [name for name in current_inputs if final_inputs[name] != current_inputs[name]]
            if not changed and settings.final not in (None, run["final_note"]):
                changed = ["note"]
            if changed:
                raise final_valuation_error(run, settings, f"This run has another {listing(changed)}.")
            return str(run["run_id"])
    return None


def _compared_inputs(run: Run) -> dict[str, Any]:
    """All that decides a run's figures: each setting that matters, the judgement and the input."""
    settings = asdict(Settings.from_json(run["settings"]))
    judgement = json.loads(run["assumptions"] or "[]")
    inputs = {name: value for name, value in settings.items() if name not in _UNCOMPARED_SETTINGS}
    inputs["judgement"] = sorted(
        json.dumps([row["assumption"], row["entry"]], sort_keys=True) for row in judgement
    )
    inputs["input"] = _input_digests(json.loads(run["input_hashes"]), settings["assumptions"].values())
    return inputs


def _input_digests(hashes: Mapping[str, str], named_tables: Collection[str]) -> list[str]:
    """The digests of the input's files. A run stores them together with those of its assumption tables."""
    digests = []
    for path, digest in hashes.items():
        is_assumption_table = path in named_tables or PurePath(path).stem in TABLES
        if not is_assumption_table:
            digests.append(digest)
    return sorted(digests)


def final_valuation_error(final_run: Run, settings: Settings, cause: str) -> InputError:
    """The error for a run that would replace a final valuation without being told to."""
    return InputError(
        f"The valuation at {final_run['valuation_date']} in {settings.out} was marked final by run "
        f"{final_run['run_id']}: {final_run['final_note']}\n{cause} Nothing was published. To replace it, "
        "give --supersede-final or set supersede_final. To try something beside it, give another --out."
    )
