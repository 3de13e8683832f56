"""Tag values from an OPC UA server, by subscription, and signals to it."""

from boilermon.sources.opcua.reader import OpcUaReader
from boilermon.sources.opcua.signals import OpcUaSignals

__all__ = ["OpcUaReader", "OpcUaSignals"]
