"""The production model, one named block at a time. docs/production.md states it in symbols."""
