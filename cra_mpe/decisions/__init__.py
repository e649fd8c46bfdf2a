"""From results to a choice of rule, and from the chosen rule to each year's TACC."""
