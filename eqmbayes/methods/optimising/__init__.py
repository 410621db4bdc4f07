"""Climbing an objective, searching its peaks, and measuring its curvature."""
