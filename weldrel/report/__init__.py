"""What a run says to people: the report, the workbook, and the comparison of two runs.

`document` puts the `chapters` in order. A chapter reads `Results` and gives blocks (`page/blocks`), which
`templates/report.html` lays out. Every sentence is in `messages/`, in English and Japanese.
"""
