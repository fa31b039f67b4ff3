"""The p-center problem and its nested form: the least longest trip, by set covers on a growing set of customers."""
