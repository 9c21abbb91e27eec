"""One cold group in a field: the model and its fit."""
