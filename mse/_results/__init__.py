"""What a procedure did, and its statistics."""
