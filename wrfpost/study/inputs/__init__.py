"""What is known of a study before any field is extracted. It is frozen once it is read."""
