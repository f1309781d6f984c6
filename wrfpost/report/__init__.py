"""The self-contained HTML page that every report is built from."""
