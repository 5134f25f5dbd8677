"""Where the dbt project is, what kind of project it is, and which of its vars are Runoff's."""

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

_PACKAGE_LISTS = ("packages.yml", "dependencies.yml", "package-lock.yml")
# This matches a line, other than a comment, that ends in Runoff's name, folder or git address.
_RUNOFF_DEPENDENCY = re.compile(rb"""(?im)^[^#\n]*\brunoff(\.git)?/?["']?\s*$""")
_NEAR_MISS_SIMILARITY = 0.75
_NUMERICAL_LIBRARIES = ("duckdb", "numpy", "pandas", "pyarrow", "scipy")


@dataclass(frozen=True)
class Project:
    """A dbt project: Runoff itself, a project that `runoff init` made, or a host that installs Runoff."""

    folder: Path

    @property
    def path(self) -> Path:
        return self.folder / "dbt_project.yml"

    @cached_property
    def file(self) -> dict[str, Any]:
        """The contents of dbt_project.yml. They are empty if the folder has no such file."""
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
        if self.is_runoff:
            return self.folder
        return self.folder / str(self.file.get("packages-install-path", "dbt_packages")) / "runoff"

    @property
    def is_runoff(self) -> bool:
        return self.file.get("name") == "runoff"

    @cached_property
    def is_host(self) -> bool:
        """Whether the project installs Runoff as a package, with `dbt deps`."""
        paths = [self.folder / name for name in _PACKAGE_LISTS]
        text = b"\n".join(path.read_bytes() for path in paths if path.is_file())
        return bool(self.file) and _RUNOFF_DEPENDENCY.search(text) is not None and not self.is_runoff

    @property
    def is_from_init(self) -> bool:
        """Whether `runoff init` made the project."""
        if not self.file or self.is_host or self.is_runoff:
            return False
        return self.file.get("profile") == "runoff" or self.package.exists()

    @property
    def dbt_loads_seeds(self) -> bool:
        """Whether dbt loads the files in seeds/ that are not Runoff's assumption tables."""
        return bool(self.file) and "seeds" in self.file.get("seed-paths", ["seeds"])

    def settings(
        self,
        options: Mapping[str, Any],
        cwd: Path,
        variables: Mapping[str, Any] | None = None,
        target: Target | None = None,
        reads_mapping: bool = True,
    ) -> Settings:
        """The project file's vars, overridden by `variables` and then by a command's `options`.

        `variables` are from `dbt --vars`. Paths in `variables` and `options` are relative to `cwd`.
        """
        variables = variables or {}
        all_vars = self._vars() | self._project_vars() | self._vars("runoff") | dict(variables)

        def get_target() -> Target:
            return target or self.target

        from_command_line = rendered(self.options(variables), all_vars, get_target)
        try:
            from_file = rendered(self._settings_in_file(), all_vars, get_target)
            parse_settings((from_file, self.folder))  # checked alone, so that an error can name the file
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

        # Nothing is ever written inside an installed package.
        is_installed_package = self.folder == ROOT and not cwd.is_relative_to(ROOT)
        output_parent = cwd if is_installed_package else self.folder
        layers = [
            ({"out": "output"}, output_parent),
            (from_file, self.folder),
            (from_command_line, cwd),
            (options, cwd),
        ]
        if reads_mapping:
            return parse_settings(*with_mapping(*layers))
        return parse_settings(*layers)

    @property
    def target(self) -> Target:
        return default_target(self.folder, str(self.file.get("profile", "runoff")))

    @property
    def seed_folders(self) -> list[Path]:
        """The folder seeds/, followed by the project's other seed-paths."""
        seed_paths = [str(name) for name in self.file.get("seed-paths") or []]
        return [self.folder / name for name in dict.fromkeys(["seeds", *seed_paths])]

    def check_input(self, settings: Settings) -> None:
        if self.is_host and not settings.input and settings.engine == "duckdb":
            raise InputError(
                f"{self.path}: Runoff has no input. Under `vars: runoff:`, set input to a file, or to "
                "a model as in \"{{ ref('claims_history') }}\"."
            )

    def options(self, variables: Mapping[str, Any]) -> dict[str, Any]:
        """The vars from `dbt --vars` that are meant for Runoff."""
        unscoped = {
            name: value
            for name, value in variables.items()
            if name != "runoff" and self._is_for_runoff(str(name))
        }
        return unscoped | _checked_vars(variables.get("runoff"), "--vars")

    def ignored_vars(self, variables: Mapping[str, Any]) -> list[Finding]:
        """A warning for each var that Runoff did not read, but whose name is like a setting's."""
        used_names = {*self._settings_in_file(), *self.options(variables), *self._project_vars(), "runoff"}
        unused_names = {*self._vars(), *variables} - used_names
        warnings = []
        for name in sorted(map(str, unused_names)):
            setting = _nearest_setting(name)
            if setting:
                message = (
                    f"The var '{name}' was not read. If it is meant as Runoff's setting '{setting}', "
                    "put that under `vars: runoff:` in dbt_project.yml."
                )
                warnings.append(Finding("warning", "var_ignored", message))
        return warnings

    def _is_for_runoff(self, name: str) -> bool:
        """Whether an unscoped var on the command line is one of Runoff's settings."""
        if name in self._vars("runoff"):
            return True
        if name in self._user_var_names():
            return False
        if self.is_runoff or _is_setting(name):
            return True
        # Outside a host, a near miss is a typing error. It is passed on so that parsing reports it.
        return not self.is_host and _nearest_setting(name) is not None

    def _vars(self, scope: str | None = None) -> dict[str, Any]:
        """The project file's vars: those under `scope`, or else those at the top level."""
        top_level = _checked_vars(self.file.get("vars"), self.path)
        return _checked_vars(top_level.get(scope), self.path) if scope else top_level

    def _project_vars(self) -> dict[str, Any]:
        """The vars under the project's name."""
        return self._vars(self.file.get("name"))

    def _settings_in_file(self) -> dict[str, Any]:
        """Runoff's settings in the project file. In a host, they must be under `vars: runoff:`."""
        unscoped = {} if self.is_host else self._vars()
        return {name: value for name, value in unscoped.items() if _is_setting(name)} | self._vars("runoff")

    def _user_var_names(self) -> set[str]:
        """The vars that the project declares for the user's models."""
        scoped = {} if self.is_runoff or not self.file else self._project_vars()
        return {*scoped, *self._vars()} - set(self._settings_in_file())


def find_project(cwd: Path) -> Project:
    """The nearest project that uses Runoff, as dbt would find it; or else Runoff itself."""
    for folder in (cwd, *cwd.parents):
        project = Project(folder)
        if project.is_runoff or project.is_from_init or project.is_host:
            return project
    return Project(ROOT)


def _checked_vars(value: Any, location: object) -> dict[str, Any]:
    if value and not isinstance(value, dict):
        raise InputError(f"{location}: vars, and vars.runoff, must hold settings by name.")
    return value or {}


def _is_setting(name: object) -> bool:
    """A name may pick out one entry of a setting, as columns.claim_id does."""
    return str(name).partition(".")[0] in SETTINGS


def _nearest_setting(name: str) -> str | None:
    matches = get_close_matches(name.partition(".")[0].lower(), SETTINGS, n=1, cutoff=_NEAR_MISS_SIMILARITY)
    return matches[0] if matches else None


@cache
def code_digest() -> str:
    """A hash that changes with Runoff's code, or with the version of a library that its figures rest on."""
    paths = [*_PACKAGE.rglob("*.py"), *_PACKAGE.rglob("sql/*.sql")]
    paths += [*ROOT.glob("macros/**/*.sql"), *ROOT.glob("models/*/*.sql")]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths)))
    library_versions = [version(name) for name in _NUMERICAL_LIBRARIES]
    digest.update(repr(library_versions).encode())
    return digest.hexdigest()
