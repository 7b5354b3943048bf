"""The one renderer. It draws panels, as a dataset stores them, in the style of the book or of a paper."""
