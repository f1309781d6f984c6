"""Second: what to extract, and bringing the cache up to date."""
