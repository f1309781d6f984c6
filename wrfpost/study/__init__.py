"""A wake study: a list of topics, and the one way from WRF output to their results."""
