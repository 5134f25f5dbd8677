"""`runoff serve`: the workbench, on loopback."""

import argparse
import logging
import secrets
import shutil
import signal
import socket
import sys
import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path

from waitress.server import create_server

from runoff.commands.run import print_stage
from runoff.errors import Failure
from runoff.project import Project, hold
from runoff.settings import Settings
from runoff.workbench import LARGEST_REQUEST, NO_PROJECT, Sitting, make_app


def main(args: argparse.Namespace, settings: Settings, project: Project) -> None:
    project.check_input(settings)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        try:
            listener = stack.enter_context(socket.create_server(("127.0.0.1", args.port)))
        except OSError as error:
            raise Failure(
                f"Port {args.port} cannot be used: {error.strerror}. Give another, or none."
            ) from None
        # Claims data stays in the output folder.
        scratch = Path(settings.out) / ".runoff" / "workbench"
        try:
            stack.callback(hold(scratch.with_suffix(".lock"), 0, settings.out).release)
        except Failure as failure:
            is_taken = scratch.with_suffix(".lock").exists()
            raise Failure(
                f"A workbench is already open on {settings.out}." if is_taken else str(failure)
            ) from None
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(mode=0o700)
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)

        sitting, token, port = (
            Sitting(project, settings, scratch, print_stage()),
            secrets.token_urlsafe(),
            listener.getsockname()[1],
        )
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # requests wait their turn by design
        server = create_server(
            make_app(sitting, token, port),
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
        if sitting.judgement.pending(sitting.changes):
            print("Your unsaved changes were discarded.", file=sys.stderr)
