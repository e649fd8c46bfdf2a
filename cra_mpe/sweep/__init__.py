"""Running a study: in chunks, resumably, here or on a cluster."""
