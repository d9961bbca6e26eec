"""Forward models: Green's functions, prisms, the main field and regional trends."""
