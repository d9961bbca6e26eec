"""REPORT: one HTML page that needs no other file."""

from .page import Report
