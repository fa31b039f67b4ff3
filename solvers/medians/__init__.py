"""The best k sites, for one k and for every k."""
