"""Reports: their pages, tables and folders."""
