"""Returns charts, or Nevada charts: a row for each period shipped, and a column for each period returned."""
