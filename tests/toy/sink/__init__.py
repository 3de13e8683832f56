"""A sink of kind "textfile", which appends to a file. It is the smallest example."""
