"""Any family under readings that are not exact. It knows no family, and no particular response."""
