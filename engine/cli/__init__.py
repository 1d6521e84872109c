"""The commands, made from the analyses' declarations."""
