"""The subcommands: flags and files in, calls out."""
