"""Readers and writers, one per format, over one table reader."""
