"""Icons, S-N tables and demo setups."""
