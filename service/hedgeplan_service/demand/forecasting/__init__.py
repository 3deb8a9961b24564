"""Forecasting demand from its history."""
