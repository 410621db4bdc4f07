"""The steps of `impute`: candidates, their blend, its intervals, and tables."""
