"""Where RiserScope's exports keep what their format has no place for. Stored files depend on these words."""

# The metadata, as JSON: a line above a CSV file's headings, a sheet, a MATLAB variable.
METADATA_MARK = "# RiserScope metadata: "
METADATA_SHEET = "RiserScope metadata"
METADATA_VARIABLE = "riserscope_metadata"

# UFF's own fields keep six figures of the time step, so its free lines repeat it in full.
EXACT_TIME_MARK = "RiserScope rate and start:"
ORIGIN_MARK = "RiserScope origin:"
