"""The Simulate page."""

from gui.pages.simulate.page import SimulatePage

PAGE = SimulatePage
