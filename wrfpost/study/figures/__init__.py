"""What the topics build their figures from."""
