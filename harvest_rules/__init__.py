"""Harvest control rules: their forms, change limits and grids."""
