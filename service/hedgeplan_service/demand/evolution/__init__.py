"""Forecasts that are revised every period (Norouzi 2012, chapter 2)."""
