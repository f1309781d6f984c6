"""WRF output: finding its files, indexing their frames, and turning its variables into plain fields."""
