"""Multiply by M and factorise M + diagonal, with one class for each structure of M."""
