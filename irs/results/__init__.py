"""The labelled arrays that the questions return: their intervals, joining them, and derived values."""
