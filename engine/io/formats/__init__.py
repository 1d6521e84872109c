"""One reader for each file format. `engine.io.reading` chooses among them by content."""
