"""The studies that ``eqmbayes study`` runs by name."""
