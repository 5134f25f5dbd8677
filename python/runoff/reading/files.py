"""Which files an input names, and their fingerprints."""

import glob
import hashlib
from dataclasses import dataclass
from pathlib import Path

from runoff.errors import Refusal
from runoff.findings import Finding

_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".parquet", ".xlsx", ".xlsm", ".xls")


@dataclass(frozen=True)
class InputFiles:
    name: str
    paths: list[Path]
    hashes: dict[str, str]
    stamps: dict[str, str]
    findings: list[Finding]


def check_unchanged(name: str, stamps: dict[str, str]) -> None:
    if _stamps(list(map(Path, stamps))) != stamps:
        raise Refusal(f"{name} changed while it was being read. Run again once it is whole.")


def sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise Refusal(f"{path}: {error.strerror}.") from None


def find_files(name: str) -> InputFiles:
    """A file, every data file under a folder, or a pattern's matches."""
    path, findings = Path(name), []
    if path.is_dir():
        # Lock files, hidden files and Spark's markers are nobody's data.
        every = [
            p
            for p in sorted(path.rglob("*"))
            if p.is_file()
            and not any(part.startswith((".", "~$", "_SUCCESS")) for part in p.relative_to(path).parts)
        ]
        paths = [p for p in every if p.suffix.lower() in _SUFFIXES]
        findings = [
            Finding("warning", "file_not_read", f"{p} is not a kind of file that Runoff reads.")
            for p in every
            if p not in paths
        ]
    elif path.exists():
        paths = [path]
    else:
        # A folder that exists is no pattern, even if it is called "Reserving [2025]".
        folder = next((parent for parent in path.parents if parent.is_dir()), Path())
        found = glob.glob(str(path.relative_to(folder)), root_dir=folder, recursive=True)
        matches = [folder / match for match in sorted(found)]
        paths = [p for p in matches if p.is_file() and not p.name.startswith("~$")]
    if not paths:
        raise Refusal(f"{name}: no such file, or no data file there.")
    stamps = _stamps(paths)
    # A DuckDB file's latest changes may be only in its log.
    logs = [log for p in paths if (log := Path(f"{p}.wal")).exists()]
    hashes = {str(p): sha256(p) for p in paths + logs}
    return InputFiles(name, paths, hashes, stamps, findings)


def _stamps(paths: list[Path]) -> dict[str, str]:
    return {str(p): f"{p.stat().st_size} {p.stat().st_mtime_ns}" if p.exists() else "" for p in paths}
