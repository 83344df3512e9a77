"""The one loop, with its limits, its stopping rules, its observers and the plugin registry."""
