"""The planners, one folder each: request -> problem -> plan, simulate -> response."""
