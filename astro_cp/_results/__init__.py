"""The records of what was measured, the flags, the result classes and their file format."""
