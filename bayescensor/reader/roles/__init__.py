"""Which column plays which part: first as the user says, then as the names and the contents show."""
