"""The engineer's report: one page that needs nothing else, findings first.

A section is a module with `section(period: Period) -> Section`, listed in `contents.py`.
Studies build their own pages from `page.py` and `plots.py`.
"""
