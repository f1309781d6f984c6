"""The one pass over WRF output, and the cache of what it yields."""
