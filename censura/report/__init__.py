"""The HTML report of an analysis."""

from censura.report.page import write_report

__all__ = ["write_report"]
