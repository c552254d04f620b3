"""Taylor arithmetic, batched Newton and integration rules."""
