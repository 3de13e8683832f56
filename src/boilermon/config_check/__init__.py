"""The work behind ``boilermon check``: a ``summary`` of a config, and ``connections`` tests."""
