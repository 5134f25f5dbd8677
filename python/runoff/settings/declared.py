"""The one declaration of each setting. Every list of settings, and docs/settings.md, is derived from it."""

import datetime as dt
import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from runoff.periods import GRAINS
from runoff.settings import parsers, stages

MODEL_CALL = re.compile(r"\{\{\s*(ref|source)\s*\(.*\)", re.DOTALL)
LINE_KINDS = ("payment", "recovery", "reserve", "reserve_decrease", "ignore")
RESERVE_LINES = ("change", "incurred", "balance")
TABLE_ROLES = ("read", "ignore", "paid", "incurred", "case_reserve")
SHAPES = ("history", "ledger", "triangle")
MEASURES = ("paid", "incurred", "paid_loss_ratio", "incurred_loss_ratio")
_TRIANGLE_MEASURES = ("paid", "incurred", "case_reserve", "reported_count", "closed_count", "premium")


@dataclass(frozen=True)
class Setting:
    parse: parsers.Parser
    stage: stages.Stage
    help: str
    default: Any = None
    when_unset: str = ""  # for the manual, where the default is worked out
    is_path: bool = False  # it starts from the folder of the file or command that gives it
    is_always_listed: bool = False  # the mart judgement_changes has it even at its default


def _setting(parse: parsers.Parser, stage: stages.Stage, **others: Any) -> Any:
    """A field of Settings that carries its declaration."""
    setting = Setting(parse, stage, **others)
    if isinstance(setting.default, dict | list):
        return field(default_factory=type(setting.default), metadata={"setting": setting})
    return field(default=setting.default, metadata={"setting": setting})


@dataclass(frozen=True)
class Settings:
    input: str | None = _setting(
        parsers.text,
        stages.SOURCE,
        help="A file, folder or pattern, or [a `ref()` or `source()`](dbt.md).",
        when_unset="the sample book",
        is_path=True,
    )
    mapping: str | None = _setting(
        parsers.text,
        stages.SOURCE,
        help="[A file](mapping.md) that holds any of these settings.",
        is_path=True,
    )
    shape: str | None = _setting(
        parsers.choice(*SHAPES),
        stages.READING,
        help="`history`, `ledger` or `triangle`.",
        when_unset="from the names",
    )
    tables: dict[str, str] = _setting(
        parsers.mapping_of(parsers.choice(*TABLE_ROLES)),
        stages.READING,
        help="[Which files and sheets to read](mapping.md#several-tables), and what each holds.",
        default={},
    )
    where: str | None = _setting(
        parsers.text,
        stages.READING,
        help="A condition in SQL for [the rows to "
        "keep](mapping.md#leaving-rows-out-and-tying-to-the-ledger).",
    )
    control_totals: dict[str, float] = _setting(
        parsers.control_totals,
        stages.OPERATION,
        help="[The ledger's own totals](mapping.md#leaving-rows-out-and-tying-to-the-ledger) of `paid` and "
        "`case_reserve`, which the input must agree with.",
        default={},
    )
    table: str | None = _setting(
        parsers.text,
        stages.READING,
        help="[The table](your-data.md#where-it-can-be) of a database that holds the claims.",
    )
    sheet: str | None = _setting(
        parsers.text,
        stages.READING,
        help="[The sheet](your-data.md#where-it-can-be) of a workbook to read. `sheet=*` reads them all.",
    )
    query: str | None = _setting(
        parsers.text,
        stages.READING,
        help="[SQL on the input's tables](mapping.md#several-tables), whose result is read in their place.",
    )
    columns: dict[str, list[str]] = _setting(
        parsers.mapping_of(parsers.names),
        stages.READING,
        help="[Your own names](mapping.md) for Runoff's columns. `--set columns.segment=` ignores that "
        "column.",
        default={},
    )
    statuses: dict[str, str] = _setting(
        parsers.mapping_of(parsers.choice("open", "closed")),
        stages.READING,
        help="Which of your statuses are `open`, and which are `closed`.",
        default={},
    )
    transaction_types: dict[str, str] = _setting(
        parsers.mapping_of(parsers.choice(*LINE_KINDS)),
        stages.READING,
        help="What each [type of ledger line](your-data.md#ledgers) is: `payment`, `recovery`, `reserve`, "
        "`reserve_decrease` or `ignore`.",
        default={},
        when_unset="from the words",
    )
    reserve_lines: str | None = _setting(
        parsers.choice(*RESERVE_LINES),
        stages.READING,
        help="What a ledger's reserve means: `change`, `incurred` or `balance`.",
        when_unset="from how claims run off",
    )
    time_zone: str | None = _setting(
        parsers.matching(r"[\w/+-]+", "a zone like Europe/London"),
        stages.READING,
        help="The zone in which timestamps become dates, such as `Europe/London`.",
        when_unset="the file's own, or UTC",
    )
    date_order: str | None = _setting(
        parsers.choice("dmy", "mdy"), stages.READING, help="`dmy` or `mdy`.", when_unset="from the column"
    )
    decimal_mark: str | None = _setting(
        parsers.choice("point", "comma"),
        stages.READING,
        help="`point` or `comma`.",
        when_unset="from the file",
    )
    encoding: str | None = _setting(
        parsers.text,
        stages.READING,
        help="The encoding of files that are not Unicode.",
        when_unset="Windows-1252",
    )
    reporting_currency: str | None = _setting(
        parsers.matching(r"[A-Za-z]{3}", "a code like GBP"),
        stages.READING,
        help="A code such as `GBP`, to [convert](booking.md#currencies) to and to show in the workbench.",
    )
    components: bool = _setting(
        parsers.flag,
        stages.READING,
        help="Project [indemnity, expense and recoveries](booking.md#components) apart.",
        default=False,
    )
    report_by: list[str] = _setting(
        parsers.comma_separated,
        stages.READING,
        help="Columns of the claims to [allocate the reserve](booking.md#allocation) to.",
        default=[],
    )
    accept: list[str] = _setting(
        parsers.finding_codes,
        stages.READING,
        help="[Findings to let through](your-data.md#what-stops-a-run), separated by commas.",
        default=[],
    )
    as_of: dt.date | None = _setting(
        parsers.date, stages.CUT_OFF, help="Rows after this date are ignored.", when_unset="the latest row"
    )
    grain: str | None = _setting(
        parsers.choice(*GRAINS),
        stages.CELLS,
        help="The period of the state triangles: `month`, `quarter` or `year`.",
        when_unset="`month`, or each segment's [own spacing](your-data.md#snapshots)",
    )
    triangle_grain: str | None = _setting(
        parsers.choice(*GRAINS),
        stages.READING,
        help="The period of ordinary triangles, reserves and cash flows.",
        when_unset="`year`, or a triangle's own",
    )
    fiscal_year_start: int = _setting(
        parsers.whole_number(1, 12), stages.READING, help="The month in which origins start.", default=1
    )
    claim_cap: float | None = _setting(
        parsers.number(0.01, 1e13), stages.CELLS, help="A limit on each claim's paid and incurred."
    )
    large_claim: float | None = _setting(
        parsers.number(0.01, 1e13),
        stages.CELLS,
        help="[The most that one claim counts for](transitional-method.md#large-claims) in a transitional "
        "ratio.",
        when_unset="from the data",
    )
    inflation_method: str = _setting(
        parsers.choice("apportioned", "exact"),
        stages.CELLS,
        help="How the states are brought to today's money: `apportioned` or `exact`.",
        default="apportioned",
    )
    origins: str | None = _setting(
        parsers.choice("accident", "underwriting"),
        stages.READING,
        help="Whether a triangle has `accident` or [`underwriting`](triangles.md#underwriting-years) years.",
        when_unset="from the heading",
    )
    cumulative: bool | None = _setting(
        parsers.flag,
        stages.READING,
        help="Whether a triangle's paid is a running total. Other measures are judged beside it.",
        when_unset="from the names, then the amounts",
    )
    incremental: list[str] | None = _setting(
        parsers.several_of(*_TRIANGLE_MEASURES),
        stages.READING,
        help="In place of `cumulative`, the exact list of measures that are increments, such as "
        "`paid,premium`.",
    )
    measure: str | None = _setting(
        parsers.choice(*MEASURES),
        stages.READING,
        help="What a triangle with one column of amounts holds: `paid`, `incurred`, `paid_loss_ratio` or "
        "`incurred_loss_ratio`.",
        when_unset="from the titles, or `paid`",
    )
    period_labels: str | None = _setting(
        parsers.choice("start", "end"),
        stages.READING,
        help="Whether a triangle's dates and fiscal years name a period's `start` or its `end`.",
        when_unset="from the labels",
    )
    development_start: int | None = _setting(
        parsers.whole_number(0, 1),
        stages.READING,
        help="The label of an origin's own period in a triangle: 0 or 1.",
        when_unset="the lowest label",
    )
    development_grain: str | None = _setting(
        parsers.choice(*GRAINS),
        stages.READING,
        help="The length of a triangle's development periods: `month`, `quarter` or `year`.",
        when_unset="from the shape",
    )
    assumptions: dict[str, str] = _setting(
        parsers.mapping_of(parsers.text),
        stages.OPERATION,
        help="The file for each [assumption table](tables.md), as `--with` gives it.",
        default={},
        when_unset="the seeds",
        is_path=True,
    )
    tail: float | str = _setting(
        parsers.parse_tail,
        stages.OVERRIDE,
        help="[A factor or a rule](methods.md#tails) for development after the triangle's edge.",
        default=1.0,
        is_always_listed=True,
    )
    incurred_tail: float | str | None = _setting(
        parsers.parse_tail,
        stages.OVERRIDE,
        help="The tail of the methods on incurred.",
        when_unset="as `tail`",
    )
    tail_years: int = _setting(
        parsers.whole_number(1, 100),
        stages.PROJECTION,
        help="The years that a tail runs for.",
        default=5,
        is_always_listed=True,
    )
    tail_fit_from_age: int | None = _setting(
        parsers.whole_number(1, 1200),
        stages.PROJECTION,
        help="The age in months at which a tail curve's fitting range starts.",
    )
    tail_fit_to_age: int | None = _setting(
        parsers.whole_number(1, 1200), stages.PROJECTION, help="The age in months at which that range ends."
    )
    tail_attach_age: int | None = _setting(
        parsers.whole_number(1, 1200),
        stages.PROJECTION,
        help="The age in months from which the curve replaces the triangle's own factors.",
    )
    last_n: int | None = _setting(
        parsers.whole_number(1, 1200),
        stages.OVERRIDE,
        help="How many of the latest link ratios are averaged.",
        when_unset="all",
    )
    expected_loss_ratio: float | None = _setting(
        parsers.number(0, 10),
        stages.PROJECTION,
        help="The loss ratio for origins that have none of their own.",
    )
    loss_trend: float | None = _setting(
        parsers.yearly_rate,
        stages.PROJECTION,
        help="Yearly growth in losses, for [the methods on premium](judgement.md#rate-changes).",
        when_unset="from the data",
    )
    policy_months: int = _setting(
        parsers.whole_number(1, 120),
        stages.PROJECTION,
        help="The length of a policy, over which a [rate change](judgement.md#rate-changes) is earned.",
        default=12,
    )
    severity_trend: float | None = _setting(
        parsers.yearly_rate,
        stages.PROJECTION,
        help="Yearly growth in a claim's cost, for `berquist_sherman`.",
        when_unset="from paid per claim closed",
    )
    clark_curve: str = _setting(
        parsers.choice("loglogistic", "weibull"),
        stages.PROJECTION,
        help="Clark's growth curve: `loglogistic` or `weibull`.",
        default="loglogistic",
    )
    clark_years: int | None = _setting(
        parsers.whole_number(1, 100),
        stages.PROJECTION,
        help="The age in years at which Clark's curve is cut.",
        when_unset="the triangle's edge",
    )
    future_inflation: float | None = _setting(
        parsers.yearly_rate,
        stages.OVERRIDE,
        help="A yearly rate, for the transitional, real and separation methods.",
        when_unset="as in the recent past",
    )
    discount_rate: float = _setting(
        parsers.yearly_rate,
        stages.MEASUREMENT,
        help="A yearly rate. Use this or a [yield curve](judgement.md#yield-curve).",
        default=0.0,
        is_always_listed=True,
    )
    state_projection: str = _setting(
        parsers.choice("adjusted", "plain"),
        stages.PROJECTION,
        help="`plain` gives [the paper's projection](transitional-method.md#the-plain-projection).",
        default="adjusted",
        is_always_listed=True,
    )
    state_window: int = _setting(
        parsers.whole_number(1, 1200),
        stages.PROJECTION,
        help="The months of experience that transitional ratios are taken from.",
        default=36,
        is_always_listed=True,
    )
    state_min_claims: int = _setting(
        parsers.whole_number(1, 1e6),
        stages.PROJECTION,
        help="The settlements in a pooled band of delays, and the claims in a well-observed delay.",
        default=20,
        is_always_listed=True,
    )
    restate_estimates: bool = _setting(
        parsers.flag,
        stages.PROJECTION,
        help="Restate earlier experience after [a shift in estimates](events.md#a-shift-in-estimates).",
        default=True,
        when_unset="true, unless the projection is plain",
        is_always_listed=True,
    )
    backtests: int = _setting(
        parsers.whole_number(0, 30),
        stages.PROJECTION,
        help="How many earlier years are valued again, to test the methods.",
        default=6,
        is_always_listed=True,
    )
    simulations: int = _setting(
        parsers.whole_number(0, 100_000),
        stages.SIMULATION,
        help="The draws for each simulated range: at least 100, or 0 to turn simulation off.",
        default=1000,
    )
    seed: int = _setting(
        parsers.whole_number(0, 2**31), stages.SIMULATION, help="The seed of the random draws.", default=1
    )
    correlation_root: str = _setting(
        parsers.choice("symmetric", "eigenvectors"),
        stages.SIMULATION,
        help="How the draws follow the table `correlations`. `runoff verify` uses `eigenvectors` for a "
        "valuation that was [signed before Runoff 0.4](signing.md#valuations-from-earlier-versions).",
        default="symmetric",
    )
    mack_sigma: str = _setting(
        parsers.choice("mack", "log_linear"),
        stages.PROJECTION,
        help="How Mack's last sigma is found: `mack` or `log_linear`.",
        default="mack",
    )
    correlation: float = _setting(
        parsers.number(0, 1),
        stages.WHOLE_BOOK,
        help="Between any two segments that the table [`correlations`](booking.md#one-range-for-the-book) "
        "does not name.",
        default=0.5,
        is_always_listed=True,
    )
    handling_expense_rate: float = _setting(
        parsers.number(0, 1),
        stages.MEASUREMENT,
        help="[Unallocated expense](booking.md), on IBNR and half of case reserves.",
        default=0.0,
        is_always_listed=True,
    )
    allocate_by: str = _setting(
        parsers.choice("incurred", "case_reserve", "paid", "claims"),
        stages.WHOLE_BOOK,
        help="What shares IBNR among the values of `report_by`: `incurred`, `case_reserve`, `paid` or "
        "`claims`.",
        default="incurred",
    )
    risk_percentile: float = _setting(
        parsers.number(0.5, 0.999),
        stages.MEASUREMENT,
        help="The percentile at which `risk_margin` is taken.",
        default=0.75,
        is_always_listed=True,
    )
    opening_date: dt.date | None = _setting(
        parsers.date,
        stages.READING,
        help="Where the roll-forward and the review start. The claims that moved most are ranked from it.",
        when_unset="the last valuation",
    )
    out: str = _setting(
        parsers.text, stages.OPERATION, help="The output folder.", default="output", is_path=True
    )
    final: str | None = _setting(
        parsers.matching(r"(?s).*\S.*", "a note"),
        stages.OPERATION,
        help="A note, which [marks the valuation final](signing.md).",
    )
    supersede_final: bool = _setting(
        parsers.flag, stages.OPERATION, help="Replace a final valuation of the same date.", default=False
    )
    workings: list[str] = _setting(
        parsers.comma_separated,
        stages.OPERATION,
        help="The segments that have [live formulas](signing.md#following-it-in-the-workbook) in the "
        "workbook.",
        default=[],
        when_unset="each, in a small book",
    )
    publish_target: str | None = _setting(
        parsers.text,
        stages.OPERATION,
        help="The one dbt target that [may publish](dbt.md#dev-ci-and-prod) to `out`.",
        when_unset="the last run's",
    )
    confirm_booked: float | None = _setting(
        parsers.number(-1e16, 1e16),
        stages.OPERATION,
        help="Publish only if the book's booked reserve is this amount. The workbench sets it.",
    )
    wait_seconds: int = _setting(
        parsers.whole_number(0, 86_400),
        stages.OPERATION,
        help="How long to wait for another run on the same output folder.",
        default=600,
    )
    memory_limit: str | None = _setting(
        parsers.matching(r"\d+(\.\d+)? ?[MGT]i?B", "a size like 4GB"),
        stages.OPERATION,
        help="Such as `4GB`. DuckDB gets 65% of it, and spills beside its database, or to the output "
        "folder. The rest limits the [workers](large-books.md).",
        when_unset="80% of memory",
    )
    engine: str = _setting(
        parsers.choice("duckdb", "postgres", "spark"),
        stages.READING,
        help="[Where claims are reduced to cells](large-books.md): `duckdb`, `postgres` or `spark`.",
        default="duckdb",
    )
    spark_master: str | None = _setting(parsers.text, stages.READING, help="A Spark master.")
    spark_remote: str | None = _setting(
        parsers.text, stages.READING, help="A Spark Connect address, in place of `spark_master`."
    )
    publish_postgres: bool = _setting(
        parsers.flag,
        stages.OPERATION,
        help="[Publish to PostgreSQL too](bi-tools.md#postgresql).",
        default=False,
    )
    publish_after: list[str] = _setting(
        parsers.names,
        stages.OPERATION,
        help="[Your own models](dbt.md#publishing-your-own-models) that a plain `dbt build` must finish "
        "first.",
        default=[],
    )
    postgres_schema: str = _setting(
        parsers.matching(r"[^\x00]{1,63}", "a schema name"),
        stages.OPERATION,
        help="The schema in PostgreSQL to publish to.",
        default="marts",
    )

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=str, sort_keys=True)

    @classmethod
    def from_json(cls, text: str) -> "Settings":
        """An earlier release's settings lack the newer ones, which take their defaults."""
        values = json.loads(text)
        for name, setting in SETTINGS.items():
            if setting.parse is parsers.date and values.get(name):
                values[name] = parsers.date(values[name])
        return cls(**values)

    @property
    def input_model(self) -> str | None:
        """The input's name, if it is a ref() or a source()."""
        call = MODEL_CALL.search(self.input or "")
        return ".".join(re.findall(r"""['"]([^'"]+)['"]""", call[0])) if call else None

    @property
    def megabytes(self) -> float | None:
        """The setting memory_limit, as a number."""
        size = re.match(r"([\d.]+) ?(\w)", self.memory_limit or "")
        return float(size[1]) * {"M": 1, "G": 1e3, "T": 1e6}[size[2]] if size else None

    def shown(self) -> "Settings":
        """These settings, fit to store: a Spark Connect address can carry a token after its semicolon."""
        return replace(self, spark_remote=self.spark_remote and self.spark_remote.split(";")[0])

    def values(self, names: list[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def for_reading(self) -> dict[str, Any]:
        """The settings that the cells depend on."""
        return self.values(settings_where(lambda stage: stage.rereads_claims))

    def with_defaults(self, names: list[str]) -> "Settings":
        return replace(self, **_DEFAULTS.values(names))


_DEFAULTS = Settings()
SETTINGS: dict[str, Setting] = {declared.name: declared.metadata["setting"] for declared in fields(Settings)}


def settings_where(is_wanted: Callable[[stages.Stage], bool]) -> list[str]:
    """The names of the settings whose stage passes a test."""
    return [name for name, setting in SETTINGS.items() if is_wanted(setting.stage)]
