"""Reads Sparkplug B: ``wire`` decodes, ``node`` tracks an edge node, ``reader`` is the host."""
