"""Simulated screens and observations with known answers."""
