"""Tables as people keep them: CSV, workbooks and DataFrames."""
