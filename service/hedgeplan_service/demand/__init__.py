"""Uncertain demand: its sources, and forecasting it from history."""
