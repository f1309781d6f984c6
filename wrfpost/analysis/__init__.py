"""Pure functions on arrays and tables. They read and write no files."""
