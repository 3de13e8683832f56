"""Aligns the samples of several live sources on one grid of source time.

A row holds each tag's last sample with a timestamp at or before the row's time.

- ``aligner`` decides when a row is complete;
- ``feed`` validates one source's timestamps against its ``clock``, and ``buffer`` holds one tag;
- ``published`` and ``subscribed`` are the feeds for the two ways in which servers send data;
- ``recovery`` and ``backfill`` fill an ``outage`` from the server's history.
"""
