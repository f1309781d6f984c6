"""The velocity deficit, and the size of a wake."""
