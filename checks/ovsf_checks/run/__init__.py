"""What every engine shares: results, errors, and judging, confirming and shrinking a trace."""
