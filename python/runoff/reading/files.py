"""Which files an input names, and their fingerprints."""

import glob
import hashlib
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from runoff.errors import InputError
from runoff.findings import Finding
from runoff.reading import archives

_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".parquet", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip")


@dataclass(frozen=True)
class InputFiles:
    name: str
    paths: list[Path]
    hashes: dict[str, str]
    stamps: dict[str, str]
    findings: list[Finding]

    def unpacked(self, folder: Path) -> tuple[dict[str, Path], list[Finding]]:
        """Each data file by the name to call it, with those inside a zip copied out into `folder`."""
        found, findings = {}, []
        for number, path in enumerate(self.paths):
            if file_kind(path, str(path)) != "zip":
                found[str(path)] = path
                continue
            for member, copy in archives.unpack(path, str(path), folder / str(number)):
                name = f"{path}/{member}"
                if _is_hidden(Path(member)):
                    continue
                if Path(member).suffix.lower() not in _SUFFIXES:
                    findings.append(_not_read(name))
                elif name in found or file_kind(copy, name) in ("zip", "duckdb"):
                    cause = "is repeated, or cannot be read from inside a zip"
                    raise InputError(f"{name} {cause}. Unpack it first.")
                else:
                    found[name] = copy
        if not found:
            raise InputError(f"{self.name}: no data file there.")
        return found, findings


def check_unchanged(name: str, stamps: dict[str, str]) -> None:
    if _stamps(list(map(Path, stamps))) != stamps:
        raise InputError(f"{name} changed while it was being read. Run again once it is whole.")


def sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


def find_files(name: str) -> InputFiles:
    """A file, every data file under a folder, or a pattern's matches."""
    path, findings = Path(name), []
    if path.is_dir():
        every = [p for p in sorted(path.rglob("*")) if p.is_file() and not _is_hidden(p.relative_to(path))]
        paths = [p for p in every if p.suffix.lower() in _SUFFIXES]
        findings = [_not_read(p) for p in every if p not in paths]
    elif path.exists():
        paths = [path]
    else:
        # A folder that exists is no pattern, even if it is called "Reserving [2025]".
        folder = next((parent for parent in path.parents if parent.is_dir()), Path())
        found = glob.glob(str(path.relative_to(folder)), root_dir=folder, recursive=True)
        matches = [folder / match for match in sorted(found)]
        paths = [p for p in matches if p.is_file() and not p.name.startswith("~$")]
    if not paths:
        raise InputError(f"{name}: no such file, or no data file there.")
    stamps = _stamps(paths)
    # A DuckDB file's latest changes may be only in its log.
    logs = [log for p in paths if (log := Path(f"{p}.wal")).exists()]
    hashes = {str(p): sha256(p) for p in paths + logs}
    return InputFiles(name, paths, hashes, stamps, findings)


def file_kind(path: Path, name: str) -> str:
    """By its content, whatever it is called."""
    try:
        with path.open("rb") as file:
            start = file.read(12)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}.") from None
    if start.startswith(b"PK\x03\x04"):
        return "workbook" if archives.is_workbook(path, name) else "zip"
    if start[8:12] == b"DUCK":
        return "duckdb"
    return {b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "workbook"}.get(start[:4], "text")


def folder_values(name: str) -> dict[str, str]:
    """From folders named like `segment=uk`, as Hive and Spark write them."""
    pairs = (folder.partition("=") for folder in Path(name).parts[:-1])
    return {key: unquote(value) for key, equals, value in pairs if key and equals}


def _is_hidden(path: Path) -> bool:
    """Lock files, hidden files and Spark's markers are nobody's data."""
    return any(part.startswith((".", "~$", "_SUCCESS", "__MACOSX")) and part != ".." for part in path.parts)


def _not_read(name: object) -> Finding:
    return Finding("warning", "file_not_read", f"{name} is not a kind of file that Runoff reads.")


def _stamps(paths: list[Path]) -> dict[str, str]:
    return {str(p): f"{p.stat().st_size} {p.stat().st_mtime_ns}" if p.exists() else "" for p in paths}
