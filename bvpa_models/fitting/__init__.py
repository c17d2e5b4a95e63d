"""What a model must supply, and the steps of a fit that all models share."""
