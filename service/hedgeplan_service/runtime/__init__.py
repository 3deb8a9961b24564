"""Serving a route table: gRPC, HTTP, workers, metrics and logs. It knows no model."""
