"""`runoff serve`: the workbench, on loopback."""

import argparse
import logging
import secrets
import shutil
import signal
import socket
import sys
import webbrowser
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from waitress.server import create_server

from runoff import drafting
from runoff.commands.run import print_stage
from runoff.commands.terminal import printable
from runoff.errors import InputError, RunError
from runoff.project import Project, hold
from runoff.workbench import LARGEST_REQUEST, NO_PROJECT, MappingPage, ReviewSession, make_app, mapping_app


class _Pages:
    """The workbench or, until the input can be read, its mapping."""

    def __init__(
        self, options: Mapping[str, str], project: Project, scratch: Path, token: str, port: int
    ) -> None:
        self.options, self.project, self.scratch, self.door = options, project, scratch, (token, port)
        self.sitting: ReviewSession | None = None
        try:
            self.open_workbench(options)
        except InputError as refusal:
            if not refusal.needs_mapping:
                raise
            self.open_mapping(refusal)

    def open_workbench(self, options: Mapping[str, str]) -> None:
        self.sitting = ReviewSession(
            self.project, self.project.settings(options, Path.cwd()), self.scratch, print_stage()
        )
        self.app = make_app(self.sitting, *self.door)

    def open_mapping(self, refusal: InputError) -> None:
        base = self.project.settings(self.options, Path.cwd(), reads_mapping=False)
        path = drafting.mapping_path(base, self.project)
        try:
            draft = drafting.drafted(base, path, is_input_given="input" in self.options)
        except InputError:
            raise refusal from None

        def go_on() -> None:
            self.open_workbench({**self.options, "mapping": str(path)})
            print(printable(f"Saved the mapping. From now on, give --mapping {path}"), file=sys.stderr)

        self.app = mapping_app(MappingPage(draft, path, self.project, refusal.cause), *self.door, go_on)

    def __call__(self, environment: Any, respond: Any) -> Any:
        return self.app(environment, respond)


def main(args: argparse.Namespace, options: Mapping[str, str], project: Project) -> None:
    try:
        settings = project.settings(options, Path.cwd())
    except InputError:  # it is raised again below, unless the mapping's page can mend it
        settings = project.settings(options, Path.cwd(), reads_mapping=False)
    if not settings.mapping:
        project.check_input(settings)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        try:
            listener = stack.enter_context(socket.create_server(("127.0.0.1", args.port)))
        except OSError as error:
            raise RunError(
                f"Port {args.port} cannot be used: {error.strerror}. Give another, or none."
            ) from None
        # Claims data stays in the output folder.
        scratch = Path(settings.out) / ".runoff" / "workbench"
        try:
            stack.callback(hold(scratch.with_suffix(".lock"), 0, settings.out).release)
        except RunError as failure:
            is_taken = scratch.with_suffix(".lock").exists()
            raise RunError(
                f"A workbench is already open on {settings.out}." if is_taken else str(failure)
            ) from None
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(mode=0o700)
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)

        token, port = secrets.token_urlsafe(), listener.getsockname()[1]
        pages = _Pages(options, project, scratch, token, port)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # requests wait their turn by design
        server = create_server(
            pages,
            sockets=[listener],
            max_request_body_size=2 * LARGEST_REQUEST,
            max_request_header_size=LARGEST_REQUEST,
        )
        address = f"http://127.0.0.1:{port}/?token={token}"
        if project.is_runoff:
            print(NO_PROJECT, file=sys.stderr)
        print(f"The workbench is at {address}\nPress Ctrl+C to stop it.", flush=True)
        if not args.no_browser:
            webbrowser.open(address)
        with suppress(KeyboardInterrupt):
            server.run()
        if (sitting := pages.sitting) and sitting.judgement.pending(sitting.changes):
            print("Your unsaved changes were discarded.", file=sys.stderr)
