"""The balance of plant: foundations, installation, roads and cables."""
