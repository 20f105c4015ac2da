"""What users give: Python values, table files and text files."""
