"""The blind search of a catalogue that is larger than memory."""
