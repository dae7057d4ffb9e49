"""The five source papers: their studies as spec files, their printed figures and the verdicts."""
