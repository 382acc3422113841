"""Fitting of the DBN and its correction nets."""
