"""First: what the runs hold and share, and where the turbines stand."""
