"""The ICES advice sheet: its tables, its two XML files, its page and a TAF folder."""
