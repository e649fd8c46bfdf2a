"""The length-based fit and the supporting analyses."""
