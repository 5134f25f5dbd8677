"""`dbt build` in this process, with its failures in plain words."""

import gc
import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from runoff import __version__
from runoff.errors import InputError, RunError
from runoff.project.folders import ROOT, Project
from runoff.project.invocation import SETTINGS_VARIABLE
from runoff.project.locks import hold, output_folder
from runoff.project.scaffold import link_models, unignored_tables
from runoff.project.user_errors import Notice, notices, raised_in_models
from runoff.settings import Settings

TAG = "runoff_publish"  # on a model of the user's that is published beside the marts
_PUBLISH = "model.runoff.publish"
_PARSED = "partial_parse.msgpack"
_QUIET = "--log-level none --log-level-file none --no-send-anonymous-usage-stats --no-write-json"
_IN_MEMORY = ["--profiles-dir", str(ROOT), "--profile", "runoff", "--target", "memory"]
# DuckDB's kinds of error for an input that it cannot read. From a SQL model, dbt gives only the text.
_UNREADABLE = (
    "Conversion Error",
    "Invalid Input Error",
    "Out of Range Error",
    "Invalid Error",
    "TProtocolException",
)


def build(
    settings: Settings,
    project: Project,
    callbacks: list[Callable[[Any], None]],
    select: str | None = None,
    to_copy: dict[str, Any] | None = None,
    in_memory: bool = False,
) -> Notice | None:
    """Build the whole graph, or what `select` names. `to_copy` is the arguments of the macro copy_tables.

    Where the whole graph succeeds and publishes nothing, this gives the reason.
    """
    project.check_input(settings)
    link_models(project)
    raised_in_models.clear()
    notices.clear()
    with output_folder(settings) as private, ExitStack() as stack:
        from dbt.cli.main import dbtRunner

        database = [] if not in_memory and _lock_work_database(project, settings, stack) else _IN_MEMORY
        target = stack.enter_context(_target_folder(private / "dbt", _parse_cache(project, database)))
        flags = [*database, "--target-path", target, "--log-path", target, *_QUIET.split()]
        if settings.input_model and settings.input != project.settings({}, project.folder).input:
            flags += ["--vars", json.dumps({"runoff": {"input": settings.input}})]
        flags += ["--project-dir", str(project.folder)]
        stack.enter_context(chdir(project.folder))  # a profile's paths start there
        os.environ[SETTINGS_VARIABLE] = settings.to_json()
        stack.callback(os.environ.pop, SETTINGS_VARIABLE)
        stack.callback(gc.freeze)  # or the interpreter spends a second collecting on its way out

        manifest = None
        if to_copy or _has_user_models(project):
            manifest = _result(dbtRunner().invoke(["parse", *flags]), settings)
            _publish_last(manifest, project)
        selection = _selection(project, select)
        _result(dbtRunner(manifest, callbacks).invoke(["build", *selection, *flags]), settings)
        if to_copy:
            operation = [
                "run-operation",
                "runoff.copy_tables",
                "--args",
                json.dumps(to_copy, ensure_ascii=False),
            ]
            _result(dbtRunner(manifest).invoke([*operation, *flags]), settings)
    return next(iter(notices), None)


def _selection(project: Project, select: str | None) -> list[str]:
    """dbt's flags for the nodes to build."""
    flags = []
    if select or project.is_host:
        flags += ["--select", select or "@package:runoff"]
    if not _has_user_models(project):
        # Ephemeral models are then compiled only if a model reads them, which for a triangle none does.
        flags += ["--exclude", "package:runoff,config.materialized:ephemeral"]
        if not select:
            # Runoff's own tests only read failed_checks, which publishing reads itself.
            flags.append("package:runoff,resource_type:test")
        if project.is_from_init:  # one that is older than a table would have dbt load it as a seed
            flags += [f"resource_type:seed,path:{seed}" for seed in unignored_tables(project)]
    return flags


def _lock_work_database(project: Project, settings: Settings, stack: ExitStack) -> bool:
    """Whether to build where plain dbt does, so that `dbt test` and `dbt show` see this run."""
    if project.is_host or settings.input_model:
        return True
    if not Path.cwd().is_relative_to(project.folder) or not (project.folder / "profiles.yml").exists():
        return False
    work = project.folder / "target" / "work.duckdb"
    try:
        stack.callback(hold(Path(f"{work}.lock"), 0, str(work)).release)
        duckdb.connect(work).close()
    except (RunError, duckdb.Error):
        return False  # another program has it open, and no figure depends on where it is built
    return project.file.get("profile") == "runoff"


def _has_user_models(project: Project) -> bool:
    folders = [*project.file.get("model-paths", ["models"]), *project.file.get("test-paths", ["tests"])]
    return project.is_host or (
        project.is_from_init and any((project.folder / name).is_dir() for name in folders)
    )


def _publish_last(manifest: Any, project: Project) -> None:
    """Make publishing wait for the user's tagged models, and for all that they built on Runoff's.

    dbt then skips it if any of those, or a test of one, fails. A package cannot draw these edges itself.
    """
    if _PUBLISH not in manifest.nodes:
        raise InputError(f"Runoff's models are not in {project.package}. Run `dbt deps`.")
    manifest.build_parent_and_child_maps()

    def with_descendants(*starts: str) -> set[str]:
        reached, waiting = set(starts), list(starts)
        while waiting:
            children = set(manifest.child_map[waiting.pop()]) - reached
            reached |= children
            waiting += children
        return reached

    runoff_nodes = {key for key, node in manifest.nodes.items() if node.package_name == "runoff"}
    tagged = {key for key, node in manifest.nodes.items() if TAG in node.tags}
    awaited = set()
    user_nodes = with_descendants(*runoff_nodes, *tagged) - runoff_nodes - with_descendants(_PUBLISH)
    for key in user_nodes & set(manifest.nodes):
        node = manifest.nodes[key]
        awaited |= set(node.depends_on.nodes) if node.resource_type == "test" else {key}
    parents = manifest.nodes[_PUBLISH].depends_on.nodes
    parents += sorted(awaited - set(parents))
    manifest.build_parent_and_child_maps()
    manifest.build_flat_graph()


def _parse_cache(project: Project, database: list[str]) -> Path | None:
    """Where dbt's parse of the project is cached between runs. It holds no claims and no settings."""
    name = hashlib.sha256(f"{project.folder} {database} {ROOT} {__version__}".encode()).hexdigest()[:16]
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "runoff", name, _PARSED)
    except RuntimeError:  # a scheduler's account may have no home
        return None


@contextmanager
def _target_folder(folder: Path, cached: Path | None) -> Iterator[str]:
    """dbt's target folder, for one run. Only the parse outlasts it, as the compiled SQL names the input."""
    shutil.rmtree(folder, ignore_errors=True)  # a killed run's
    folder.mkdir()
    parsed = folder / _PARSED
    if cached:
        with suppress(OSError):  # without it, dbt parses the project afresh
            shutil.copyfile(cached, parsed)
    try:
        yield str(folder)
    finally:
        if cached:
            with suppress(OSError):
                _save_parse(parsed, cached)
        shutil.rmtree(folder, ignore_errors=True)


def _save_parse(parsed: Path, cached: Path) -> None:
    content = parsed.read_bytes()
    if cached.exists() and cached.read_bytes() == content:
        return
    cached.parent.mkdir(parents=True, exist_ok=True)
    aside = cached.with_suffix(f".{os.getpid()}")  # another run may be reading the cache
    aside.write_bytes(content)
    os.replace(aside, cached)


def _result(outcome: Any, settings: Settings) -> Any:
    if outcome.success:
        return outcome.result
    if isinstance(outcome.exception, KeyboardInterrupt):
        raise RunError("Interrupted.")
    if raised_in_models:
        raise raised_in_models.pop()
    failed = [result for result in outcome.result or [] if result.status in ("error", "fail")]
    for result in failed:
        lines = [line for line in result.message.splitlines() if any(kind in line for kind in _UNREADABLE)]
        if result.node.unique_id in ("model.runoff.intake", "model.runoff.claim_summary") and lines:
            raise InputError(f"{settings.input_model or settings.input}: {lines[0].strip()}")
    causes = [f"{result.node.name}: {result.message}" for result in failed] or [str(outcome.exception)]
    raise RunError("\n".join(["The build failed.", *causes]))


_STAGES = {
    "intake": "Reading the input",
    "claim_summary": "Reducing claims to cells",
    "input_findings": "Checking the input and building triangles",
    "valuation": "Projecting, backtesting and simulating",
    "failed_checks": "Testing the marts",
    "publish": "Publishing",
}


def progress(tell: Callable[[str], None]) -> Callable[[Any], None]:
    """A callback for dbt's events."""
    stages = dict(_STAGES)

    def on_event(event: Any) -> None:
        if event.info.name == "NodeFinished" and event.data.node_info.node_status in ("error", "fail"):
            stages.clear()  # dbt starts the rest only to skip them
        elif event.info.name == "NodeStart" and (stage := stages.get(event.data.node_info.node_name)):
            tell(stage)

    return on_event
