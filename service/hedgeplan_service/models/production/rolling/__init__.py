"""Rolling plans: one policy for planning again each period, found and run in the kernel."""
