"""The failures to expect in the field, period by period, and how the same forecast would have done in the past."""
