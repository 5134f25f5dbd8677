"""Every setting, declared and validated in one place. docs/settings.md describes them."""

import datetime as dt
import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import yaml

from runoff.errors import InputError, did_you_mean
from runoff.findings import ACCEPTABLE
from runoff.mapping_file import MappingFile
from runoff.methods.tails import CURVES
from runoff.periods import GRAINS

Parser = Callable[[Any], Any]
_MODEL = re.compile(r"\{\{\s*(ref|source)\s*\(.*\)", re.DOTALL)
LINE_KINDS = ("payment", "recovery", "reserve", "reserve_decrease", "ignore")
RESERVE_LINES = ("change", "incurred", "balance")
TABLE_ROLES = ("read", "ignore", "paid", "incurred", "case_reserve")
SHAPES = ("history", "ledger", "triangle")
MEASURES = ("paid", "incurred", "paid_loss_ratio", "incurred_loss_ratio")
TAIL_RULES = ("earlier_years", "industry", *CURVES)
LEAST_TAIL = 0.5


def _text(value: Any) -> str:
    if isinstance(value, dict | list):
        raise ValueError("a piece of text")
    return str(value)


def _choice(*choices: str) -> Parser:
    def parse(value: Any) -> str:
        if str(value).lower() not in choices:
            raise ValueError("one of " + ", ".join(choices))
        return str(value).lower()

    return parse


def _number(low: float, high: float, whole: bool = False) -> Parser:
    def parse(value: Any) -> float:
        text = str(value).strip()
        try:
            number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            number = math.nan
        if not low <= number <= high or (whole and number % 1):
            raise ValueError(f"a {'whole ' if whole else ''}number from {low:g} to {high:g}")
        return int(number) if whole else number

    return parse


def _flag(value: Any) -> bool:
    return _choice("true", "false", "yes", "no", "1", "0")(value) in ("true", "yes", "1")


def _date(value: Any) -> dt.date:
    try:
        date = dt.datetime.fromisoformat(str(value)).date()
    except ValueError:
        date = dt.date.min
    if not 1800 <= date.year <= 2999:
        raise ValueError("a date written like 2025-12-31")
    return date


def parse_tail(value: Any) -> float | str:
    if str(value).lower() in TAIL_RULES:
        return str(value).lower()
    try:
        top, _, bottom = str(value).partition("/")
        return float(_number(LEAST_TAIL, 100)(float(top) / float(bottom or 1)))
    except (ValueError, ZeroDivisionError):
        raise ValueError("a factor such as 1.05, or one of " + ", ".join(TAIL_RULES)) from None


def _structured(value: Any, opens: str) -> Any:
    """`--set` gives text, so a list or mapping may arrive written in YAML's brackets."""
    if isinstance(value, str) and value.lstrip().startswith(opens):
        try:
            return yaml.load(value, yaml.BaseLoader)  # builds only strings, lists and dicts
        except yaml.YAMLError:
            raise ValueError("a list like [a, b] or a mapping like {a: b}") from None
    return value


def _names(value: Any) -> list[str]:
    value = _structured(value, "[")
    return [str(item) for item in value] if isinstance(value, list) else [str(value)]


def _column_names(value: Any) -> list[str]:
    """A list keeps a name that has a comma in it."""
    value = _structured(value, "[")
    return [str(name).strip() for name in (value if isinstance(value, list) else str(value).split(","))]


def _accept(value: Any) -> list[str]:
    return [_choice(*ACCEPTABLE)(c.strip()) for item in _names(value) for c in item.split(",")]


def _measures(value: Any) -> list[str]:
    measure = _choice("paid", "incurred", "case_reserve", "reported_count", "closed_count", "premium")
    return [measure(name.strip()) for item in _names(value) for name in item.split(",")]


def _mapping(parse: Parser) -> Parser:
    def parse_all(value: Any) -> dict[str, Any]:
        value = _structured(value, "{")
        if not isinstance(value, dict):
            raise ValueError("a mapping like {name: value}")
        return {str(key): parse(item) for key, item in value.items()}

    return parse_all


def _control_totals(value: Any) -> dict[str, float]:
    def amount(given: Any) -> float:
        is_grouped = re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", str(given))
        return float(_number(-1e16, 1e16)(str(given).replace(",", "") if is_grouped else given))

    totals: dict[str, float] = _mapping(amount)(value)
    if set(totals) - {"paid", "case_reserve"}:
        raise ValueError("amounts for paid and case_reserve")
    return totals


def _pattern(pattern: str, wanted: str) -> Parser:
    def parse(value: Any) -> str:
        if not re.fullmatch(pattern, str(value)):
            raise ValueError(wanted)
        return str(value)

    return parse


def _setting(parse: Parser, default: Any = None, rereads: bool = True) -> Any:
    """`rereads=False` promises that the setting has no effect on how claims become cells."""
    metadata = {"parse": parse, "rereads": rereads}
    if isinstance(default, dict | list):
        return field(default_factory=type(default), metadata=metadata)
    return field(default=default, metadata=metadata)


def _judgement(parse: Parser, default: Any = None) -> Any:
    return _setting(parse, default, rereads=False)


@dataclass(frozen=True)
class Settings:
    input: str | None = _setting(_text)
    mapping: str | None = _setting(_text)
    shape: str | None = _setting(_choice(*SHAPES))
    tables: dict[str, str] = _setting(_mapping(_choice(*TABLE_ROLES)), {})
    where: str | None = _setting(_text)
    control_totals: dict[str, float] = _judgement(_control_totals, {})
    table: str | None = _setting(_text)
    sheet: str | None = _setting(_text)
    query: str | None = _setting(_text)
    columns: dict[str, list[str]] = _setting(_mapping(_names), {})
    statuses: dict[str, str] = _setting(_mapping(_choice("open", "closed")), {})
    transaction_types: dict[str, str] = _setting(_mapping(_choice(*LINE_KINDS)), {})
    reserve_lines: str | None = _setting(_choice(*RESERVE_LINES))
    time_zone: str | None = _setting(_pattern(r"[\w/+-]+", "a zone like Europe/London"))
    date_order: str | None = _setting(_choice("dmy", "mdy"))
    decimal_mark: str | None = _setting(_choice("point", "comma"))
    encoding: str | None = _setting(_text)
    reporting_currency: str | None = _setting(_pattern(r"[A-Za-z]{3}", "a code like GBP"))
    components: bool = _setting(_flag, False)
    report_by: list[str] = _setting(_column_names, [])
    accept: list[str] = _setting(_accept, [])

    as_of: dt.date | None = _setting(_date)
    grain: str | None = _setting(_choice(*GRAINS))
    triangle_grain: str | None = _setting(_choice(*GRAINS))
    fiscal_year_start: int = _setting(_number(1, 12, whole=True), 1)
    claim_cap: float | None = _setting(_number(0.01, 1e13))
    large_claim: float | None = _setting(_number(0.01, 1e13))
    inflation_method: str = _setting(_choice("apportioned", "exact"), "apportioned")

    origins: str | None = _setting(_choice("accident", "underwriting"))
    cumulative: bool | None = _setting(_flag)
    incremental: list[str] | None = _setting(_measures)
    measure: str | None = _setting(_choice(*MEASURES))
    period_labels: str | None = _setting(_choice("start", "end"))
    development_start: int | None = _setting(_number(0, 1, whole=True))
    development_grain: str | None = _setting(_choice(*GRAINS))

    assumptions: dict[str, str] = _judgement(_mapping(_text), {})
    tail: float | str = _judgement(parse_tail, 1.0)
    incurred_tail: float | str | None = _judgement(parse_tail)
    tail_years: int = _judgement(_number(1, 100, whole=True), 5)
    tail_fit_from_age: int | None = _judgement(_number(1, 1200, whole=True))
    tail_fit_to_age: int | None = _judgement(_number(1, 1200, whole=True))
    tail_attach_age: int | None = _judgement(_number(1, 1200, whole=True))
    last_n: int | None = _judgement(_number(1, 1200, whole=True))
    expected_loss_ratio: float | None = _judgement(_number(0, 10))
    loss_trend: float | None = _judgement(_number(-0.5, 0.99))
    policy_months: int = _judgement(_number(1, 120, whole=True), 12)
    severity_trend: float | None = _judgement(_number(-0.5, 0.99))
    clark_curve: str = _judgement(_choice("loglogistic", "weibull"), "loglogistic")
    clark_years: int | None = _judgement(_number(1, 100, whole=True))
    future_inflation: float | None = _judgement(_number(-0.5, 0.99))
    discount_rate: float = _judgement(_number(-0.5, 0.99), 0.0)
    state_projection: str = _judgement(_choice("adjusted", "plain"), "adjusted")
    state_window: int = _judgement(_number(1, 1200, whole=True), 36)
    state_min_claims: int = _judgement(_number(1, 1e6, whole=True), 20)
    restate_estimates: bool = _judgement(_flag, True)

    backtests: int = _judgement(_number(0, 30, whole=True), 6)
    simulations: int = _judgement(_number(0, 100_000, whole=True), 1000)
    seed: int = _judgement(_number(0, 2**31, whole=True), 1)
    mack_sigma: str = _judgement(_choice("mack", "log_linear"), "mack")
    correlation: float = _judgement(_number(0, 1), 0.5)
    handling_expense_rate: float = _judgement(_number(0, 1), 0.0)
    allocate_by: str = _judgement(_choice("incurred", "case_reserve", "paid", "claims"), "incurred")
    risk_percentile: float = _judgement(_number(0.5, 0.999), 0.75)
    opening_date: dt.date | None = _setting(_date)  # the largest movers are ranked from it

    out: str = _judgement(_text, "output")
    final: str | None = _judgement(_pattern(r"(?s).*\S.*", "a note"))
    supersede_final: bool = _judgement(_flag, False)
    workings: list[str] = _judgement(_column_names, [])
    publish_target: str | None = _judgement(_text)
    confirm_booked: float | None = _judgement(_number(-1e16, 1e16))
    wait_seconds: int = _judgement(_number(0, 86_400, whole=True), 600)
    memory_limit: str | None = _judgement(_pattern(r"\d+(\.\d+)? ?[MGT]i?B", "a size like 4GB"))
    engine: str = _setting(_choice("duckdb", "postgres", "spark"), "duckdb")
    spark_master: str | None = _setting(_text)
    spark_remote: str | None = _setting(_text)
    publish_postgres: bool = _judgement(_flag, False)
    publish_after: list[str] = _judgement(_names, [])  # models/publish/mart_list.sql makes the edges
    postgres_schema: str = _judgement(_pattern(r"[^\x00]{1,63}", "a schema name"), "marts")

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=str, sort_keys=True)

    @classmethod
    def from_json(cls, text: str) -> "Settings":
        values = json.loads(text)
        dates = {name: _date(values[name]) for name in ("as_of", "opening_date") if values.get(name)}
        return cls(**values | dates)

    @property
    def input_model(self) -> str | None:
        """The input's name, if it is a ref() or a source()."""
        call = _MODEL.search(self.input or "")
        return ".".join(re.findall(r"""['"]([^'"]+)['"]""", call[0])) if call else None

    @property
    def megabytes(self) -> float | None:
        """Of memory_limit."""
        found = re.match(r"([\d.]+) ?(\w)", self.memory_limit or "")
        return float(found[1]) * {"M": 1, "G": 1e3, "T": 1e6}[found[2]] if found else None

    def shown(self) -> "Settings":
        """Fit to store: a Spark Connect address can carry a token after its semicolon."""
        return replace(self, spark_remote=self.spark_remote and self.spark_remote.split(";")[0])

    def for_reading(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.metadata["rereads"]}


Layer = tuple[Mapping[str, Any], Path]


def with_mapping(*layers: Layer) -> list[Layer]:
    """A mapping's settings go just under those that were given with it."""
    naming = [at for at, (layer, _) in enumerate(layers) if "mapping" in layer]
    if not naming or not (path := parse_settings(*layers).mapping):
        return list(layers)
    own = MappingFile.read(Path(path)).settings(), Path(path).parent
    try:
        parse_settings(own)
    except InputError as refusal:
        raise InputError(f"{path}: {refusal}") from None
    return [*layers[: naming[-1]], own, *layers[naming[-1] :]]


def parse_settings(*layers: Layer) -> Settings:
    """Later layers win, and each has the folder that its paths start from.

    `columns.x` sets one entry of a mapping.
    """
    parsers = {f.name: f.metadata["parse"] for f in fields(Settings)}
    values: dict[str, Any] = {}
    for key, value, folder in ((k, v, f) for layer, f in layers for k, v in layer.items()):
        name, dot, entry = str(key).partition(".")
        if name not in parsers:
            raise InputError(f"Unknown setting '{key}'.{did_you_mean(name, parsers)}")
        if value is None or value == "":
            if dot:  # an empty mapping says that a column is not to be used
                values[name] = values.get(name, {}) | ({entry: [""]} if name == "columns" else {})
            else:
                values.pop(name, None)
            continue
        try:
            parsed = parsers[name]({entry: value} if dot else value)
        except ValueError as wanted:
            raise InputError(f"Setting '{key}' is '{value}', but it must be {wanted}.") from None
        if name in ("input", "mapping", "out", "assumptions"):
            parsed = _anchored(parsed, folder)
        values[name] = values.get(name, {}) | parsed if isinstance(parsed, dict) else parsed
    values.setdefault("restate_estimates", values.get("state_projection") != "plain")
    settings = Settings(**values)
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
    return settings


def _anchored(paths: str | dict[str, str], folder: Path) -> object:
    if isinstance(paths, dict):
        return {name: _anchored(path, folder) for name, path in paths.items()}
    is_address = re.match(r"[A-Za-z][\w+.-]+:/", paths)  # such as dbfs:/mnt, but not C:/claims
    return paths if is_address or _MODEL.search(paths) else str(folder / Path(paths).expanduser())
