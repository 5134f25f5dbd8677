import gc
import glob
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from quick_build import Marts
from runoff.project.folders import ROOT


def pytest_collection_finish():
    # The libraries' objects live for ever, and scanning them takes a tenth of the suite's time.
    gc.freeze()
    gc.set_threshold(100_000, 50, 100)


@pytest.hookimpl(tryfirst=True)  # before -m picks among them
def pytest_collection_modifyitems(items):
    for item in items:
        if {"browser", "postgres_url", "shared"} & set(item.fixturenames):
            item.add_marker("slow")
    # The files that start dbt go first, so that no worker is left with one at the end.
    items.sort(key=lambda item: item.path.parent.name not in ("commands", "workbench", "tests"))


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """build(input, seeds={table: text}, **settings): the marts, from the project's own models."""

    def run(given, seeds=None, until="calendars", out=None, target="file", **settings):
        project = tmp_path_factory.mktemp("project")
        (project / "seeds").mkdir()
        for table, text in (seeds or {}).items():
            (project / "seeds" / f"{table}.csv").write_text(text)
        if not isinstance(given, Path | None):
            text = given.to_csv(index=False) if isinstance(given, pd.DataFrame) else given
            given = project / "input.csv"
            given.write_bytes(text if isinstance(text, bytes) else text.encode())
        return Marts(project, out or project / "output", {"input": given} | settings, until, target)

    return run


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def postgres_url():
    """A PostgreSQL server of the tests' own, on loopback."""
    found = shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"), default=None)
    if not found:
        pytest.skip("PostgreSQL's server programs are not installed")
    programs, folder = Path(found).resolve().parent, Path(tempfile.mkdtemp())
    user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root
    (folder / "password").write_text("s3cret-word")
    if user:
        shutil.chown(folder, user)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    def run(program, *arguments):
        subprocess.run(
            [programs / program, "-D", "data", *arguments],
            cwd=folder,
            user=user,
            check=True,
            stdout=subprocess.DEVNULL,
        )

    run(
        "initdb",
        "-U",
        "runoff",
        "--pwfile=password",
        "-A",
        "scram-sha-256",
        "-E",
        "UTF8",
        "--locale=C",
        "--no-sync",
    )
    run("pg_ctl", "-w", "-l", "log", "-o", f"-p {port} -h 127.0.0.1 -k {folder} -F", "start")
    yield f"postgresql://runoff:s3cret-word@127.0.0.1:{port}/postgres"
    run("pg_ctl", "-m", "immediate", "stop")
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=program, args=["--disable-background-networking", "--disable-component-update"]
        )
