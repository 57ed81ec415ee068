"""From a request to its maps, in memory."""
