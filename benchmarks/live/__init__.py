"""Benchmarks of real calls in real time, and the test bed that they share with the tests."""
