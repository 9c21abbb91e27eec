"""One cold group in a field: the model, its fit, and blind discovery."""
