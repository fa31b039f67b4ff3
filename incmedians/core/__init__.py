"""What all the other layers work with: an instance in numbers, its measures, checks, and safe writing."""
