"""First step of reading: from files of any format to lines of cells."""
