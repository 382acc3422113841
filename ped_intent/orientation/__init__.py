"""Head and body orientation."""
