"""Where tag values come from: live servers, and the alignment of their samples; or files."""
