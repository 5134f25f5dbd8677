"""Where the dbt project is, whose it is, and which of its vars are Runoff's."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.project.rendering import Target, default_target, rendered
from runoff.settings import SETTINGS, Settings, parse_settings, with_mapping

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the project inside the package; a checkout has it two folders up.
ROOT = _PACKAGE / "dbt" if (_PACKAGE / "dbt").is_dir() else _PACKAGE.parents[1]
SAMPLE_BOOK = ROOT / "seeds" / "sample_claims.csv.gz"


@dataclass(frozen=True)
class Project:
    """Runoff's own, one that `runoff init` made, or a host that installed Runoff with `dbt deps`."""

    folder: Path

    @property
    def path(self) -> Path:
        return self.folder / "dbt_project.yml"

    @cached_property
    def file(self) -> dict[str, Any]:
        try:
            content = yaml.safe_load(self.path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (yaml.YAMLError, ValueError) as error:
            raise InputError(f"{self.path}: {error}") from None
        return content if isinstance(content, dict) else {}

    @property
    def package(self) -> Path:
        """Where dbt finds Runoff's models."""
        packages = self.folder / str(self.file.get("packages-install-path", "dbt_packages"))
        return self.folder if self.is_runoff else packages / "runoff"

    @property
    def is_runoff(self) -> bool:
        return self.file.get("name") == "runoff"

    @cached_property
    def is_host(self) -> bool:
        lists = [self.folder / f"{name}.yml" for name in ("packages", "dependencies", "package-lock")]
        text = b"\n".join(path.read_bytes() for path in lists if path.is_file())
        names_runoff = re.search(rb"""(?im)^[^#\n]*\brunoff(\.git)?/?["']?\s*$""", text)
        return bool(self.file and names_runoff) and not self.is_runoff

    @property
    def is_made(self) -> bool:
        signs = self.file.get("profile") == "runoff" or (bool(self.file) and self.package.exists())
        return signs and not self.is_host and not self.is_runoff

    @property
    def has_own_seeds(self) -> bool:
        """dbt loads the files in seeds/ that are not Runoff's."""
        return bool(self.file) and "seeds" in self.file.get("seed-paths", ["seeds"])

    def settings(
        self,
        options: Mapping[str, Any],
        cwd: Path,
        variables: Mapping[str, Any] | None = None,
        target: Target | None = None,
        reads_mapping: bool = True,
    ) -> Settings:
        """The project file's vars, then Runoff's share of dbt's `variables`, then a command's `options`.

        The paths of those two start at `cwd`.
        """
        every = (
            self._vars() | self._vars(self.file.get("name")) | self._vars("runoff") | dict(variables or {})
        )
        # Nothing is ever written inside an installed package.
        home = self.folder if cwd.is_relative_to(self.folder) or self.folder != ROOT else cwd
        given = rendered(self.options(variables or {}), every, lambda: target or self.target)
        try:
            stored = rendered(self._stored(), every, lambda: target or self.target)
            parse_settings((stored, self.folder))
        except InputError as refusal:
            raise InputError(f"{self.path}: {refusal}") from None
        layers = [({"out": "output"}, home), (stored, self.folder), (given, cwd), (options, cwd)]
        return parse_settings(*(with_mapping(*layers) if reads_mapping else layers))

    @property
    def target(self) -> Target:
        return default_target(self.folder, str(self.file.get("profile", "runoff")))

    @property
    def seed_folders(self) -> list[Path]:
        """Runoff's own comes first."""
        return [
            self.folder / name
            for name in dict.fromkeys(["seeds", *map(str, self.file.get("seed-paths") or [])])
        ]

    def check_input(self, settings: Settings) -> None:
        if self.is_host and not settings.input and settings.engine == "duckdb":
            raise InputError(
                f"{self.path}: Runoff has no input. Under `vars: runoff:`, set input to a file, or to "
                "a model as in \"{{ ref('claims_history') }}\"."
            )

    def options(self, variables: Mapping[str, Any]) -> dict[str, Any]:
        """Runoff's share of `dbt --vars`."""

        def is_ours(name: str) -> bool:
            if name in self._vars("runoff") or name in self._theirs():
                return name in self._vars("runoff")
            # Outside a host, a near miss is a slip, and is passed on to be refused.
            return self.is_runoff or _is_setting(name) or (not self.is_host and bool(_nearest(name)))

        given = {name: value for name, value in variables.items() if name != "runoff" and is_ours(str(name))}
        return given | _mapping(variables.get("runoff"), "--vars")

    def doubts(self, variables: Mapping[str, Any]) -> list[Finding]:
        """Vars that were left alone, but look as if they were meant for Runoff."""
        taken = {*self._stored(), *self.options(variables), *self._vars(self.file.get("name"))}
        return [
            Finding(
                "warning",
                "var_ignored",
                f"The var '{name}' was not read. If it is meant as Runoff's setting '{setting}', "
                "put that under `vars: runoff:` in dbt_project.yml.",
            )
            for name in sorted(map(str, {*self._vars(), *variables} - taken - {"runoff"}))
            if (setting := _nearest(name))
        ]

    def _vars(self, scope: str | None = None) -> dict[str, Any]:
        every = _mapping(self.file.get("vars"), self.path)
        return _mapping(every.get(scope), self.path) if scope else every

    def _stored(self) -> dict[str, Any]:
        unscoped = {} if self.is_host else self._vars()
        return {name: value for name, value in unscoped.items() if _is_setting(name)} | self._vars("runoff")

    def _theirs(self) -> set[str]:
        """Vars that the project declares for its own models."""
        scoped = {} if self.is_runoff or not self.file else self._vars(self.file.get("name"))
        return {*scoped, *self._vars()} - set(self._stored())


def find_project(cwd: Path) -> Project:
    """The nearest project that uses Runoff, as dbt would find it; or else Runoff's own."""
    nearby = (Project(folder) for folder in (cwd, *cwd.parents))
    return next((p for p in nearby if p.is_runoff or p.is_made or p.is_host), Project(ROOT))


def _mapping(value: Any, place: object) -> dict[str, Any]:
    if value and not isinstance(value, dict):
        raise InputError(f"{place}: vars, and vars.runoff, must hold settings by name.")
    return value or {}


def _is_setting(name: object) -> bool:
    return str(name).partition(".")[0] in SETTINGS


def _nearest(name: str) -> str | None:
    return next(iter(get_close_matches(name.partition(".")[0].lower(), SETTINGS, 1, 0.75)), None)


@cache
def code_digest() -> str:
    """Changes with Runoff's own code, or the version of a library that its figures rest on."""
    paths = [*_PACKAGE.rglob("*.py"), *_PACKAGE.rglob("sql/*.sql")]
    paths += [*ROOT.glob("macros/**/*.sql"), *ROOT.glob("models/*/*.sql")]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths)))
    digest.update(
        repr([version(name) for name in ("duckdb", "numpy", "pandas", "pyarrow", "scipy")]).encode()
    )
    return digest.hexdigest()
