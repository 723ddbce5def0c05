"""Long checks of posteriors and of the particle filter, and their speed."""
