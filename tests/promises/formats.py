"""Each format that the program writes in order to read it again later."""

from collections.abc import Callable
from typing import NamedTuple

from engine.analyses.mfl_inputs import read_calibration, read_inspection
from engine.core import setup
from engine.damage import baseline_file
from engine.io import campaign_folder, mfl_documents, project, read_record, read_setup, remembered
from engine.io.formats import native


class Stored(NamedTuple):
    version: int
    sample: str
    """Its name in tests/samples, with {} for the version."""
    open: Callable | None
    """None where a newer version is passed over, since nothing is lost by that."""
    inside: str = ""
    """The file of a folder that holds the version."""


STORED = {
    "Setup": Stored(setup.FORMAT_VERSION, "setup_v{}.toml", read_setup),
    "Project": Stored(project.FORMAT_VERSION, "project-v{}", project.open_project, "project.json"),
    "Campaign": Stored(
        campaign_folder.FORMAT_VERSION,
        "project-campaign-v{}/campaign",
        campaign_folder.read_index,
        campaign_folder.INDEX,
    ),
    "Record": Stored(native.FORMAT_VERSION, "record_v{}.h5", read_record),
    "Recording": Stored(native.FORMAT_VERSION, "recording_v{}.h5", read_record),
    "Baseline": Stored(baseline_file.FORMAT_VERSION, "baseline-v{}.json", baseline_file.read_baseline),
    "Calibration": Stored(
        mfl_documents.FORMAT_VERSIONS["calibration"], "mfl-calibration-v{}.json", read_calibration
    ),
    "Inspection": Stored(
        mfl_documents.FORMAT_VERSIONS["inspection"], "mfl-inspection-v{}.json", read_inspection
    ),
    "Remembered corrections": Stored(remembered.FORMAT_VERSION, "import-options-v{}.json", None),
}
MODULES = (setup, project, campaign_folder, native, baseline_file, mfl_documents, remembered)
