"""Reports. They read the result types and nothing else of the engines."""
