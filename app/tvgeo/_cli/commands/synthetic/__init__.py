"""The subcommands that work on a synthetic world."""
