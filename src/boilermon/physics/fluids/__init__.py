"""Properties of water, steam, air and flue gas."""
