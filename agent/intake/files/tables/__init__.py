"""Tables as sites keep them: delimited text and workbooks, read by their headers."""
