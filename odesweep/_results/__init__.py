"""What a solve found: in memory, in files, in other libraries' forms and in a notebook."""
