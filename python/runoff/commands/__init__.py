"""One module for each subcommand of `runoff`. Read run first."""

from runoff.commands.terminal import printable
