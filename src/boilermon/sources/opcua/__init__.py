"""The source of kind "opcua": tag values by subscription, history, and trigger signals."""
