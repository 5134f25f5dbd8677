"""One module for each subcommand of `runoff`."""
