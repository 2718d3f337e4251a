"""Files of points, as people save them.

`formats.open_table` looks at the start of a file, and describes its columns. `columns.choose_columns` picks x, y and
the values from that description. Only then does `rows.read_rows` parse the file, one batch of rows at a time.
"""
