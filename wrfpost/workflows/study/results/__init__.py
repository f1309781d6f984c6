"""Third: from the cache to tables, fields.nc and figures."""
