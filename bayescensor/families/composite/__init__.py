"""Families that wrap other families, a file each: several modes, a cured share, two populations, a threshold."""
