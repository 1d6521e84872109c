"""What a user can run. Each module declares one `ANALYSIS`; `base` says what that is."""
