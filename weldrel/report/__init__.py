"""The tables, for people: the HTML report, the workbook and the calculation that `explain` prints."""
