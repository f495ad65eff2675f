"""Reading users' files: records of loggers, text files and spreadsheets."""
