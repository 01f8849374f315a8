"""One tolerant reader for every table: from files to rows, from headers to columns, from cells to values."""
