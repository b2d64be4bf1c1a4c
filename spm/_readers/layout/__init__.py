"""Second step: finding a table's header, rows and times among those cells."""
