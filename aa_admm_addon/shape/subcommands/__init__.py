"""The command line's subcommands for shapes, a file for each job."""
