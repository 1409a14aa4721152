"""The command-line tool: readers, the runner and the commands."""
