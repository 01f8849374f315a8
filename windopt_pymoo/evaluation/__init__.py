"""The exact energy, roads and cables of many layouts under one model, each computed when it is first needed."""
