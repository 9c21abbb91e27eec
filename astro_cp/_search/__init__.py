"""From a table of stars to its groups: seeds, acceptance, splitting, and the single fit."""
