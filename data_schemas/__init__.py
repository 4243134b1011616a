"""What data looks like: settings, results, file contracts, limits and errors."""
