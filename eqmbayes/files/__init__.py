"""Reading and writing tables, and the stored format of a result."""
