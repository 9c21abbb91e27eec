"""What is peculiar to Gaia: its correlated errors, and their corrections."""
