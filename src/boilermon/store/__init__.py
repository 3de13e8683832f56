"""The embedded store: the engine's state, recent results, events and the sinks' outbox.

Typical use::

    with Store(folder, config.plant.name, config.run.retention) as store:
        engine = Engine(config, store.engine_state())
        output = engine.step(block)
        store.commit(engine.state(), output)
"""

from boilermon.store.database import StoreError
from boilermon.store.read_only import StoreReader
from boilermon.store.store import Store

__all__ = ["Store", "StoreError", "StoreReader"]
