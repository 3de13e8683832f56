"""Writes the engineer's report: one self-contained HTML page, with the findings first.

Each section is a module with `build_section(period: Period) -> Section`, listed in `contents.py`.
Studies build their own pages from `page.py` and `plots.py`.
"""
