"""The wind resource of a site, and the periods that represent it."""
