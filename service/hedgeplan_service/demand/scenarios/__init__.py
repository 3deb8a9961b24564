"""Turning any demand into explicit scenarios."""
