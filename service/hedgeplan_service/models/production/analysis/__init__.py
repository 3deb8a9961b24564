"""What is worked out about a plan once it is found, or about why there is none."""
