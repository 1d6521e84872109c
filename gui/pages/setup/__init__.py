"""The Setup page: the riser, its sensors and their conditioning, in forms and tables."""

from gui.pages.setup.page import SetupPage

PAGE = SetupPage
