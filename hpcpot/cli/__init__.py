"""The `hpcpot` command: arguments, output and exit codes."""
