"""Reads tag values: live from servers, or as history from ``files`` and ``influxdb``.

Each kind of live source is one folder, such as ``opcua`` or ``mqtt``. To add a kind, list its
folder in ``SOURCE_KINDS`` (``config/site/sources.py``) and give the folder two modules:

- ``config.py``, whose ``SECTION`` is a ``SourceSection``: its keys, checks and description;
- ``driver.py``, whose ``DRIVER`` is a ``SourceDriver``: it creates the reader (``live.py``),
  the feed (``alignment``) and, if the kind has one, the trigger link (``links.py``).

``tests/toy/source`` is a complete example.
"""
