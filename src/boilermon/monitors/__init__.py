"""The stateful steps that the engine runs over each block of rows."""
