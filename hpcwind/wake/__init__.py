"""The wake tensor: how strongly each candidate site wakes each other one, in each wind direction.

An entry is the g of docs/problem.md. This package computes the tensor with torch, and stores it in HDF5.
"""
