"""The comparison in which every scheme is tuned, and pays for its pilots and its feedback."""
