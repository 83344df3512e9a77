"""Long-only portfolios with given shares of risk."""
