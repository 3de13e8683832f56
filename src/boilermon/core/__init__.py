"""Records, the result registry, errors and formatting. Imports no other part of boilermon."""
