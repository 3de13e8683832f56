"""Steels, and their creep, fatigue, oxidation and corrosion."""
