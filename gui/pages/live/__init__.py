"""The Live page: connect to a source, watch it, and record runs."""

from gui.pages.live.page import LivePage

PAGE = LivePage
