"""From the project file, a mapping and the command line to one set of settings."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from runoff.errors import InputError, did_you_mean
from runoff.mapping_file import MappingFile
from runoff.periods import GRAINS
from runoff.settings.declared import MODEL_CALL, SETTINGS, Settings

Layer = tuple[Mapping[str, Any], Path]  # settings as they were typed, and the folder that paths start from


def with_mapping(*layers: Layer) -> list[Layer]:
    """Put a mapping's settings just under the layer that names the mapping."""
    naming = [position for position, (layer, _) in enumerate(layers) if "mapping" in layer]
    path = parse_settings(*layers).mapping if naming else None
    if not path:
        return list(layers)
    mapping_layer = MappingFile.read(Path(path)).settings(), Path(path).parent
    try:
        parse_settings(mapping_layer)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [*layers[: naming[-1]], mapping_layer, *layers[naming[-1] :]]


def parse_settings(*layers: Layer) -> Settings:
    """Later layers win. A key such as `columns.segment` sets one entry of a mapping."""
    values: dict[str, Any] = {}
    for layer, folder in layers:
        for key, typed in layer.items():
            _set(values, str(key), typed, folder)
    values.setdefault("restate_estimates", values.get("state_projection") != "plain")
    settings = Settings(**values)
    _check_together(settings)
    return settings


def _set(values: dict[str, Any], key: str, typed: Any, folder: Path) -> None:
    name, dot, entry = key.partition(".")
    if name not in SETTINGS:
        raise InputError(f"Unknown setting '{key}'.{did_you_mean(name, SETTINGS)}")
    if typed is None or typed == "":
        if not dot:
            values.pop(name, None)
        elif name == "columns":  # a blank says that no column has this role
            values[name] = values.get(name, {}) | {entry: [""]}
        else:
            values.setdefault(name, {})
        return
    try:
        parsed = SETTINGS[name].parse({entry: typed} if dot else typed)
    except ValueError as wanted:
        raise InputError(f"Setting '{key}' is '{typed}', but it must be {wanted}.") from None
    if SETTINGS[name].is_path:
        parsed = _from_folder(parsed, folder)
    values[name] = values.get(name, {}) | parsed if isinstance(parsed, dict) else parsed


def _check_together(settings: Settings) -> None:
    if 0 < settings.simulations < 100:
        raise InputError("Setting 'simulations' must be 0, or at least 100 to give percentiles.")
    if GRAINS[settings.grain or "month"] > GRAINS[settings.triangle_grain or "year"]:
        raise InputError("Setting 'grain' must not be coarser than 'triangle_grain'.")
    if (settings.tail_fit_from_age or 0) >= (settings.tail_fit_to_age or math.inf):
        raise InputError("Setting 'tail_fit_to_age' must be later than 'tail_fit_from_age'.")
    if settings.components and settings.claim_cap:
        raise InputError(
            "Setting 'components' cannot go with 'claim_cap', which limits only a claim's total."
        )


def _from_folder(paths: str | dict[str, str], folder: Path) -> object:
    if isinstance(paths, dict):
        return {name: _from_folder(path, folder) for name, path in paths.items()}
    is_address = re.match(r"[A-Za-z][\w+.-]+:/", paths)  # such as dbfs:/mnt, but not C:/claims
    if is_address or MODEL_CALL.search(paths):
        return paths
    return str(folder / Path(paths).expanduser())
