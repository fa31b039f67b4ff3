"""Distances along the roads of an OpenStreetMap extract. The manual's page on roads gives the rules."""
