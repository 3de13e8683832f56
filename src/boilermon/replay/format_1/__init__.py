"""Resumes the checkpoints of release 44fd553, which have format 1."""
