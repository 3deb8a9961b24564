"""Running commitments against demand paths."""
