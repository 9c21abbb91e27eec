"""What the result types share, and their file format."""
