"""Whether single stars belong to groups that are already known."""
