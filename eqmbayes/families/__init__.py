"""The interface between models and methods, and one folder for each family of models."""
