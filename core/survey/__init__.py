"""What was measured, where, and in which field direction."""
