"""The stages behind `read`: bytes to text, text to a table, columns to roles, and roles to lifetimes."""
