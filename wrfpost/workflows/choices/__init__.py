"""The settings models of the commands. `--help` imports them, so they import no large library."""
