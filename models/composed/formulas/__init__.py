"""The text of a regression formula: its factors, its operators, and the units of temperature."""
