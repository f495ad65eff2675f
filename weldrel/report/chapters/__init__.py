"""The report's chapters, each with its figures. `report/document.py` puts them in order."""
