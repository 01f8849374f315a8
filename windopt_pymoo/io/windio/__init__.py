"""The plant files of windIO, the exchange format of IEA Wind Tasks 37 and 55."""
