"""PDF and HTML reports, drawn by the same plot code as the pages."""
