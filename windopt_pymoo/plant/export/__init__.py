"""The export link of an offshore farm, after Serrano González (2012, chapter 6)."""
