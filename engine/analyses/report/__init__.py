"""What a report says, as plain data. `gui.report` draws it."""
