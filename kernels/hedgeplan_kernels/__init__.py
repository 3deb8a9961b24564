"""Compiled numerical loops: arrays in, arrays out. Not a public interface."""
