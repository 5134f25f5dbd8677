"""One module for each subcommand of `runoff`.

Read run first. query is `runoff sql`, as the folder sql holds the other commands' SQL. terminal prints rows.
"""

from runoff.commands.terminal import printable
