"""The connections of one installation: sources, sinks, triggers, HTTP and users."""
