"""Commands that analyse a wake study."""
