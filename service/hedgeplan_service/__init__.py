"""The forecasters, planners and simulators, and the server. Not a public interface."""
