"""Engineering wake models, through PyWake, and the curve of power against spacing."""
