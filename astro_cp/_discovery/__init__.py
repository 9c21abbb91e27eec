"""The blind search for every group in a catalogue."""
