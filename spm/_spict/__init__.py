"""SPiCT's input list, read and written."""
