"""The steps that a setup can declare between the raw samples and the analyses."""
