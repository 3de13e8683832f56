"""Payloads from an encoder that is not ours; make_payloads.js lists their contents."""

import json
from pathlib import Path

T0 = 1_741_219_200.0
_HEX = json.loads(Path(__file__).with_name("payloads.json").read_text())
PAYLOADS = {name: bytes.fromhex(text) for name, text in _HEX.items()}
