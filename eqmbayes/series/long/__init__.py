"""Series with a row for each reading: panels, and times that are on no grid."""
