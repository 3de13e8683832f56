"""Tag values from an OPC UA server, by subscription."""

from boilermon.sources.opcua.reader import OpcUaReader

__all__ = ["OpcUaReader"]
