"""One module for each subcommand of `runoff`."""

from runoff.commands.terminal import printable
