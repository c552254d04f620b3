"""The usual questions about units, asked of one kind of unit or of a whole fleet."""
