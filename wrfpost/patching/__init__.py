"""Adding wrfpost's EWP scheme to a user's own copy of WRF's source."""
