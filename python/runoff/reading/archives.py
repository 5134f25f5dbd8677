"""Zip files: a zip of loss runs, or a workbook, which is a zip inside."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from runoff.errors import InputError, OverLimit

MAX_ZIP_BYTES = 20 * 10**9
MAX_WORKBOOK_BYTES = 2 * 10**9
# Claims compress about 10 to 1, and seldom 50 to 1. A small file may have any ratio.
_MAX_COMPRESSION_RATIO = 200
_SMALL_FILE_BYTES = 50 * 10**6
_MAX_MEMBERS = 10_000
_WORKBOOK_MEMBERS = frozenset(["[Content_Types].xml", "xl/workbook.xml", "content.xml"])


@contextmanager
def open_zip(path: Path, name: str, max_bytes: int) -> Iterator[zipfile.ZipFile]:
    """Open a zip, unless it would unpack to more than the limit.

    Python stops reading a member at its stated size, so the stated sizes can be trusted.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            unpacked_bytes = sum(member.file_size for member in members)
            plausible_bytes = max(_MAX_COMPRESSION_RATIO * path.stat().st_size, _SMALL_FILE_BYTES)
            limit = min(max_bytes, plausible_bytes)
            if unpacked_bytes > limit or len(members) > _MAX_MEMBERS:
                raise OverLimit(
                    f"{name} unpacks to {unpacked_bytes / 1e6:,.0f} MB in {len(members):,} files. The limit "
                    f"for a file of its size is {limit / 1e6:,.0f} MB, in {_MAX_MEMBERS:,}. Give the data "
                    "as CSV or Parquet."
                )
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{name} is damaged or has a password: {error}.") from None


def is_workbook(path: Path, name: str) -> bool:
    with open_zip(path, name, MAX_ZIP_BYTES) as archive:
        return not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist())


def unpack(path: Path, name: str, folder: Path) -> Iterator[tuple[str, Path]]:
    """Copy each member into `folder`, and yield its name and the path of its copy.

    The copies are numbered, so that a member's name never becomes a path.
    """
    folder.mkdir()
    with open_zip(path, name, MAX_ZIP_BYTES) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        members.sort(key=lambda member: member.filename)
        for number, member in enumerate(members):
            copy_path = folder / str(number)
            with archive.open(member) as packed, copy_path.open("wb") as copy:
                shutil.copyfileobj(packed, copy)
            yield member.filename, copy_path
