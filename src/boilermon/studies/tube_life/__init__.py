"""How long does a tube last? Four methods, listed in `methods`."""
