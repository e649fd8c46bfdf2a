"""A stock of several regions: today's populations, joined by movement and grouped into quota areas."""
