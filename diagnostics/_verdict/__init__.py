"""The seven criteria, their verdict, and what to try next."""
