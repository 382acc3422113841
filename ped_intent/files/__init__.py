"""Reading text, tables and YAML within limits, and writing that loses nothing."""
