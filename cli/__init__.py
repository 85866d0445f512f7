"""The commands: arguments in, engine called, result printed."""
