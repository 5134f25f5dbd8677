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
_HIDDEN_PREFIXES = (".", "~$", "_SUCCESS", "__MACOSX")


@dataclass(frozen=True)
class InputFiles:
    name: str
    paths: list[Path]
    hashes: dict[str, str]  # the SHA-256 of each file, by path
    stamps: dict[str, str]  # the size and modification time of each file, by path
    findings: list[Finding]

    def unpacked(self, folder: Path) -> tuple[dict[str, Path], list[Finding]]:
        """Map the name of each data file to its path. Files inside a zip are copied out into `folder`."""
        data_files = {}
        findings = []
        for number, path in enumerate(self.paths):
            if file_kind(path, str(path)) != "zip":
                data_files[str(path)] = path
                continue
            for member, copy in archives.unpack(path, str(path), folder / str(number)):
                name = f"{path}/{member}"
                if _is_hidden(Path(member)):
                    continue
                if not _has_data_suffix(Path(member)):
                    findings.append(_not_read_warning(name))
                elif name in data_files or file_kind(copy, name) in ("zip", "duckdb"):
                    cause = "is repeated, or cannot be read from inside a zip"
                    raise InputError(f"{name} {cause}. Unpack it first.")
                else:
                    data_files[name] = copy
        if not data_files:
            raise InputError(f"{self.name}: no data file there.")
        return data_files, findings


def check_unchanged(name: str, stamps: dict[str, str]) -> None:
    paths = [Path(path) for path in stamps]
    if _stamps(paths) != stamps:
        raise InputError(f"{name} changed while it was being read. Run again once it is whole.")


def sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


def find_files(name: str) -> InputFiles:
    """Find the named file, every data file under the named folder, or the matches of a glob pattern."""
    input_path = Path(name)
    findings = []
    if input_path.is_dir():
        visible_files = _visible_files(input_path)
        paths = [path for path in visible_files if _has_data_suffix(path)]
        findings = [_not_read_warning(path) for path in visible_files if not _has_data_suffix(path)]
    elif input_path.exists():
        paths = [input_path]
    else:
        paths = _matching_files(input_path)
    if not paths:
        raise InputError(f"{name}: no such file, or no data file there.")

    stamps = _stamps(paths)
    # A DuckDB file's latest changes may be only in its write-ahead log.
    possible_logs = [Path(f"{path}.wal") for path in paths]
    logs = [log for log in possible_logs if log.exists()]
    hashes = {str(path): sha256(path) for path in paths + logs}
    return InputFiles(name, paths, hashes, stamps, findings)


def _visible_files(folder: Path) -> list[Path]:
    paths = sorted(folder.rglob("*"))
    return [path for path in paths if path.is_file() and not _is_hidden(path.relative_to(folder))]


def _matching_files(pattern: Path) -> list[Path]:
    # A folder that exists is not part of the pattern, even if it is called "Reserving [2025]".
    folder = next((parent for parent in pattern.parents if parent.is_dir()), Path())
    matches = glob.glob(str(pattern.relative_to(folder)), root_dir=folder, recursive=True)
    paths = [folder / match for match in sorted(matches)]
    return [path for path in paths if path.is_file() and not path.name.startswith("~$")]


def file_kind(path: Path, name: str) -> str:
    """Tell a file's format from its first bytes, whatever its suffix is."""
    try:
        with path.open("rb") as file:
            start = file.read(12)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}.") from None
    if start.startswith(b"PK\x03\x04"):
        return "workbook" if archives.is_workbook(path, name) else "zip"
    if start[8:12] == b"DUCK":
        return "duckdb"
    if start.startswith(b"PAR1"):
        return "parquet"
    if start.startswith(b"\xd0\xcf\x11\xe0"):  # the older .xls format
        return "workbook"
    return "text"


def folder_values(name: str) -> dict[str, str]:
    """Read partition values from folders named like `segment=uk`, as Hive and Spark write them."""
    values = {}
    for folder in Path(name).parts[:-1]:
        key, equals, value = folder.partition("=")
        if key and equals:
            values[key] = unquote(value)
    return values


def _has_data_suffix(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def _is_hidden(path: Path) -> bool:
    """Lock files, hidden files and Spark's markers are not data."""
    return any(part.startswith(_HIDDEN_PREFIXES) and part != ".." for part in path.parts)


def _not_read_warning(name: object) -> Finding:
    return Finding("warning", "file_not_read", f"{name} is not a kind of file that Runoff reads.")


def _stamps(paths: list[Path]) -> dict[str, str]:
    return {str(path): _stamp(path) for path in paths}


def _stamp(path: Path) -> str:
    if not path.exists():
        return ""
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns}"
