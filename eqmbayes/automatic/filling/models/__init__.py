"""The models that `impute` tries, and their quick fits."""
