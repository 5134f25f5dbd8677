"""Zip files, whether of loss runs or the inside of a workbook."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from runoff.errors import InputError

MOST_BYTES = 20 * 10**9
MOST_WORKBOOK_BYTES = 2 * 10**9
# Claims pack about 10 to 1, and seldom 50. Small files may pack as tightly as they like.
_MOST_PACKING, _SMALL = 200, 50 * 10**6
_MOST_MEMBERS = 10_000


@contextmanager
def open_zip(path: Path, name: str, most_bytes: int) -> Iterator[zipfile.ZipFile]:
    """Python stops reading a member at its stated size, so the stated sizes can be trusted."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limit = min(most_bytes, max(_MOST_PACKING * path.stat().st_size, _SMALL))
            if size > limit or len(archive.infolist()) > _MOST_MEMBERS:
                raise InputError(
                    f"{name} unpacks to {size / 1e6:,.0f} MB in {len(archive.infolist()):,} files. The limit "
                    f"for a file of its size is {limit / 1e6:,.0f} MB, in {_MOST_MEMBERS:,}. Give the data "
                    "as CSV or Parquet."
                )
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{name} is damaged or has a password: {error}.") from None


def is_workbook(path: Path, name: str) -> bool:
    with open_zip(path, name, MOST_BYTES) as archive:
        return bool({"[Content_Types].xml", "xl/workbook.xml", "content.xml"} & set(archive.namelist()))


def unpack(path: Path, name: str, folder: Path) -> Iterator[tuple[str, Path]]:
    """Each member's name, and where it now is. A member's own name never becomes a path."""
    folder.mkdir()
    with open_zip(path, name, MOST_BYTES) as archive:
        members = sorted((m for m in archive.infolist() if not m.is_dir()), key=lambda m: m.filename)
        for number, member in enumerate(members):
            with archive.open(member) as packed, (folder / str(number)).open("wb") as copy:
                shutil.copyfileobj(packed, copy)
            yield member.filename, folder / str(number)
